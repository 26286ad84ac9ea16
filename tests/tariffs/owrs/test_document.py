from datetime import date

import pytest

from tariffs.engine import TariffError, price
from tests.tariffs.owrs.documents import document, read


@pytest.mark.parametrize(
    "written", ["2025-07-01", "07/01/2025", "7/1/25", "07-01-2025", "July 1, 2025", "2025-7-1"]
)
def test_a_date_is_read_in_any_usual_spelling(written):
    [schedule] = read(document(effective_date=written)).schedules()
    assert schedule.versions[0].effective_from == date(2025, 7, 1)


@pytest.mark.parametrize("written", ["", "July 2025", "July 1", "soon", "2025-02-30"])
def test_a_partial_or_impossible_date_is_never_guessed(written):
    with pytest.raises(TariffError, match=f"line 1: effective_date: “{written}” is not a date"):
        read(document(effective_date=written)).schedules()


def test_a_class_becomes_a_draft_named_for_its_utility():
    [schedule] = read(document(bill_frequency="bimonthly")).schedules()
    [version] = schedule.versions
    assert (schedule.code, schedule.name, version.draft) == ("heron-flats-home", "Heron Flats: Home", True)
    assert version.note == "Fixed charges and tier limits are per two months, and follow each bill's length."


def test_names_in_another_script_get_codes_of_their_own():
    first, second = (read(document(utility_name=name)).schedules()[0].code for name in ("Озеро", "Река"))
    assert first != second and first.isascii()


@pytest.mark.parametrize(
    ("written", "measured", "shown"),
    [("", "ccf", "CCF"), ("HCF", "ccf", "CCF"), ("kgal", "kgal", "kgal"), ("kilolitre", "m3", "kL")],
)
def test_use_is_measured_and_priced_in_the_files_bill_unit(written, measured, shown):
    version = read(document("bill: 2 * usage_ccf", bill_unit=written)).version("HOME")
    [line] = price([version], date(2025, 7, 1), date(2025, 8, 1), {"usage_ccf": 7}).lines
    assert (version.inputs["usage_ccf"].params, line.unit, line.amount) == ({"unit": measured}, shown, 14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("metadata: {}", "line 1: not an OWRS file"),
        ("rate_structure: [HOME]", "must name 1 to 100 customer classes"),
        ("rate_structure: {" + ", ".join(f"C{n}: x" for n in range(101)) + "}", "must name 1 to 100"),
        ("rate_structure: {HOME: {bill: 1}}", "metadata needs a utility_name"),
        (document("fee: 1"), "line 4: HOME has no bill formula"),
        (document(bill_unit="buckets"), "line 1: bill_unit: buckets is not one of ccf"),
        (document() + "  home: {bill: 2}", "line 5: home has nearly the same name as another class"),
        (document("bill: fee * 2\nfee: 1 / 0"), "line 5: fee: a formula divides by zero"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_wrong_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(TariffError, match=cause):
        read(text).schedules()


def test_one_broken_class_refuses_the_file_unless_the_others_are_named():
    file = read(document() + "  FARM: {fee: 1}")
    with pytest.raises(TariffError, match="in the class FARM; other classes can be loaded by naming them"):
        file.schedules()
    assert [schedule.code for schedule in file.schedules(["HOME"])] == ["heron-flats-home"]
    with pytest.raises(TariffError, match="class: SHOP is not one of HOME, FARM"):
        file.schedules(["SHOP"])
