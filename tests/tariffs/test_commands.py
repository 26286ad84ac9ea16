import io
import json

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from tariffs.models import Schedule, TariffVersion
from tests.tariffs.flat import flat
from tests.tariffs.owrs.documents import document

pytestmark = pytest.mark.django_db


def run(*arguments):
    call_command(*arguments, stdout=(out := io.StringIO()))
    return out.getvalue().splitlines()


@pytest.fixture
def asked(tmp_path):
    (tmp_path / "rates.owrs").write_text(document("bill: 10 * usage_ccf"))
    return json.dumps({"owrs": str(tmp_path / "rates.owrs"), "class": "HOME", "inputs": {"usage_ccf": 1.5}})


def test_loading_a_file_twice_changes_nothing(tmp_path):
    (path := tmp_path / "flat.yaml").write_bytes(flat())
    assert run("load_tariffs", path) == ["flat from 2025-01-01: loaded, published"]
    assert run("load_tariffs", path) == ["flat from 2025-01-01: already there"]
    assert TariffVersion.objects.count() == 1


def test_one_bad_file_loads_none_of_them(tmp_path):
    (tmp_path / "good").write_bytes(flat())
    with pytest.raises(CommandError, match=r"gone: .*no such file\nNothing was loaded"):
        run("load_tariffs", tmp_path / "good", tmp_path / "gone")
    assert not Schedule.objects.exists()


def test_only_the_named_classes_are_loaded(tmp_path):
    (path := tmp_path / "rates.owrs").write_text(document() + "  FARM: {bill: 1}")
    assert run("load_tariffs", path, "--class", "FARM") == ["heron-flats-farm from 2025-07-01: loaded, draft"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_quote_reads_standard_input_and_skips_blank_lines(asked, encoding, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(f"{asked}\r\n\r\n{asked}".encode(encoding))))
    assert [json.loads(line)["total"] for line in run("quote", "-")] == ["15.00", "15.00"]


def test_an_overlong_request_gets_one_answer_and_the_next_is_priced(asked, tmp_path):
    (tmp_path / "in").write_text(f"{'x' * 250_000}\n{asked}\n")
    with pytest.raises(CommandError, match="1 of the requests could not be priced"):
        call_command("quote", tmp_path / "in", stdout=(out := io.StringIO()))
    first, second = map(json.loads, out.getvalue().splitlines())
    assert (first, second["total"]) == ({"error": "a request has at most 100,000 characters"}, "15.00")


def test_quote_names_a_file_that_it_cannot_open(tmp_path):
    with pytest.raises(CommandError, match="gone: No such file"):
        run("quote", tmp_path / "gone")


def test_a_command_asks_for_migrate_when_the_tables_are_missing():
    # The test's transaction undoes this.
    with connection.cursor() as cursor:
        cursor.execute("ALTER TABLE tariffs_schedule RENAME TO set_aside")
    with pytest.raises(CommandError, match="run the migrate command first"):
        run("load_tariffs")
