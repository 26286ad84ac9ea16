import pytest

from tariffs.engine import InputError, TariffError
from tariffs.quoting import Quoter, quote_as_json
from tariffs.services import load_file
from tests.tariffs.flat import flat
from tests.tariffs.owrs.documents import document

pytestmark = pytest.mark.django_db
ASKED = {"schedule": "flat", "start": "2025-07-01", "end": "2025-08-01"}


def test_a_quote_gives_every_figure_as_text():
    load_file(flat())
    line = {
        "label": "Fee",
        "quantity": "1",
        "unit": "",
        "price": "10.00",
        "amount": "10.00",
        "explanation": "A fixed charge of $10.00.",
    }
    assert quote_as_json(Quoter().quote(ASKED)) == {"total": "10.00", "lines": [line]}


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ([], "either schedule or owrs"),
        ({}, "either schedule or owrs"),
        (ASKED | {"owrs": "a"}, "either schedule or owrs"),
        (ASKED | {"inputs": []}, "inputs: must be an object"),
        (ASKED | {"inputs": {"pets": 1}}, "pets: not an input"),
        (ASKED | {"schedule": "steep"}, "schedule: steep is not one of flat"),
        (ASKED | {"start": None}, "start: missing"),
        (ASKED | {"end": 5}, "end: must be text"),
        (ASKED | {"end": "8/1/25"}, "end: 8/1/25 is not a date"),
    ],
)
def test_a_wrong_request_names_its_field(asked, cause):
    load_file(flat())
    with pytest.raises(InputError, match=cause):
        Quoter().quote(asked)


def test_with_no_schedules_the_answer_says_to_load_them():
    with pytest.raises(InputError, match="run load_tariffs"):
        Quoter().quote(ASKED)


def test_an_owrs_file_is_read_once_and_takes_its_days_only_from_a_given_period(tmp_path):
    path, quoter = tmp_path / "rates.owrs", Quoter()
    path.write_text(document("bill: 2 * days_in_period"))
    asked = {"owrs": str(path), "class": "HOME"}
    assert quoter.quote(asked | {"inputs": {"days_in_period": 10, "pets": 1}}).total == 20
    path.unlink()
    assert quoter.quote(asked | {"start": "2025-07-01", "end": "2025-08-01"}).total == 62
    with pytest.raises(InputError, match="days_in_period: missing"):
        quoter.quote(asked)
    with pytest.raises(TariffError, match=r"rates\.owrs: .*no such file"):
        Quoter().quote(asked)
