import json
from io import StringIO
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, transaction

from tariffs.engine import TariffError
from tariffs.files import read_schedules
from tariffs.models import TariffVersion
from tariffs.services import export_yaml, load_file, load_shipped, publish
from tests.factories import add_reads, bill_through, make_service, totals

pytestmark = pytest.mark.django_db
OWRS = Path(__file__).with_name("budget.owrs")


def test_every_version_exports_and_loads_back_the_same():
    load_shipped()
    load_file(OWRS.read_bytes())
    for version in TariffVersion.objects.all():
        [schedule] = read_schedules(export_yaml(version).encode())
        assert (schedule.code, schedule.versions[0].definition) == (version.schedule.code, version.definition)
        assert [loaded.new for loaded in load_file(export_yaml(version).encode())] == [False]


def test_services_are_billed_on_an_owrs_draft_once_it_is_published():
    homes, shops = (loaded.version for loaded in load_file(OWRS.read_bytes()))
    assert homes.status == "draft"
    publish(homes), publish(shops)
    home = make_service(
        homes.schedule.code, meter_size='5/8"', city_limits="outside", hhsize=4, irr_area=2000
    )
    shop = make_service(shops.schedule.code, start="2024-04-01")
    add_reads(home.meter, {"2024-01-01": 0, "2024-02-01": 20})
    add_reads(shop.meter, {"2024-04-01": 0, "2024-05-01": 20, "2024-06-01": 40})
    bill_through("2024-06-01")
    # 9 indoors at 1.50, 4 outdoors at 2.00 and 7 over budget at 4.00; then 14 and 6 units in each season.
    assert (totals(home), totals(shop)) == (["64.50"], ["52.00", "72.00"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_windows_reads_the_same(encoding):
    assert read_schedules(OWRS.read_text().replace("\n", "\r\n").encode(encoding)) == read_schedules(
        OWRS.read_bytes()
    )


def test_a_utilitys_name_is_read_right_or_refused():
    def named(name, encoding):
        return read_schedules(OWRS.read_text().replace("Tern Lake", name).encode(encoding))[0]

    assert named("Cañada\N{NO-BREAK SPACE}Lake", "cp1252").code == "canada-lake-water-residential-single"
    with pytest.raises(TariffError, match="line 4: not UTF-8"):
        named("Озеро", "cp1251")


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OWRS.read_text().replace("gpcd: 55", "gpcd: [55"), "line 1[34]"),
        (OWRS.read_text().replace("[1.50, 2.00, 4.00]", "[1.50]"), "line 1[789]"),
        (LAUGHS, "200,000|deep"),
        ("a: " + "[" * 500 + "]" * 500, "deep"),
        ("#" * 2_000_000, "at most 1,000,000 bytes"),
        ("a: !!python/object/apply:os.getcwd []", "not a tariff"),
    ],
    ids=["syntax", "tiers", "aliases", "nesting", "size", "tags"],
)
def test_a_broken_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(TariffError, match=cause):
        load_file(text.encode())
    assert not TariffVersion.objects.exists()


def test_the_database_keeps_a_published_version_frozen():
    load_shipped()
    with pytest.raises(DatabaseError), transaction.atomic():
        TariffVersion.objects.update(definition={})


def test_quote_answers_every_line_and_fails_if_one_did(tmp_path):
    call_command("load_tariffs", stdout=StringIO())
    asked = {"owrs": str(OWRS), "class": "COMMERCIAL", "inputs": {"usage_ccf": "20", "season": "Winter"}}
    (tmp_path / "in").write_text(f"not json\n{json.dumps(asked)}\n")
    with pytest.raises(CommandError):
        call_command("quote", tmp_path / "in", stdout=(out := StringIO()))
    first, second = map(json.loads, out.getvalue().splitlines())
    assert "error" in first and second["total"] == "52.00"
