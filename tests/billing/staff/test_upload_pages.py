"""Uploading a file, checking it, importing it and seeing what came of it."""

import pytest
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.imports import limits
from billing.models import LedgerEntry, Meter, Read
from billing.models.uploads import Upload, UploadPiece
from tests.billing.staff.office_pages import lines_of, open_office
from tests.billing.staff.uploading import IMPORTS, PAYMENT, READ, Uploading
from tests.factories import add_reads, make_account, make_service
from tests.pages import errors_of, found, has_next_page, links_of, send, text_of, value_of

ONE_BAD = f"{PAYMENT}A1,2026-03-16,lots\n"
BUTTONS = "//main//button"


@pytest.fixture(autouse=True)
def desk(client, db, time_machine, django_capture_on_commit_callbacks):
    open_office(client, time_machine, "03-20")
    make_account(number="A1")
    return Uploading(client, django_capture_on_commit_callbacks)


def paid():
    return list(LedgerEntry.objects.values_list("amount_cents", flat=True))


def test_an_upload_needs_a_kind_and_a_file(client):
    assert set(errors_of(client.post(IMPORTS))) == {"kind", "file"}


def test_a_file_over_the_limit_is_refused(client, desk, monkeypatch):
    monkeypatch.setattr(limits, "UPLOAD_BYTES", len(READ))
    desk.upload("reads", READ)
    page = client.post(IMPORTS, {"kind": "reads", "file": SimpleUploadedFile("a", f"{READ}\n".encode())})
    assert "The file is larger than 500 MB." in text_of(page)
    assert Upload.objects.count() == 1


def test_earlier_files_are_listed_newest_first_20_to_a_page(client):
    for number in range(1, 22):
        Upload.objects.create(kind="reads", name=f"file {number}", size=1)
    page = client.get(IMPORTS)
    names = found(page, "//td[@data-label='File']")
    assert (names[0], names[-1], has_next_page(page)) == ("file 21", "file 2", True)


def test_uploading_or_checking_a_file_imports_nothing(desk):
    assert found(desk.upload("payments", PAYMENT), BUTTONS) == ["Check only", "Import"]
    page = desk.press("check")
    assert "The file is ready to import Payments that would be added: 1;" in text_of(page)
    assert paid() == []


def test_an_imported_file_shows_its_counts_and_is_not_imported_again(client, desk):
    desk.upload("payments", PAYMENT)
    page = desk.press("import")
    assert "Payments: 1 added, 0 corrected, 0 unchanged." in text_of(page)
    assert (found(page, BUTTONS), "Refresh" in page) == ([], False)
    assert client.post(desk.url, {"action": "import"}).url == desk.url
    assert paid() == [-7125]


def test_a_running_import_shows_its_progress_and_refreshes(client, desk):
    desk.upload("payments", PAYMENT)
    send(client, desk.url, action="import")
    cache.set(f"import-progress-{Upload.objects.get().pk}-1", ("Reading", 300, 1200))
    page = client.get(desk.url)
    assert "Reading… 300 of 1,200." in text_of(page)
    assert page["Refresh"] == "2"


def test_a_file_that_is_no_longer_kept_says_so(client, desk):
    desk.upload("payments", PAYMENT)
    UploadPiece.objects.all().delete()
    assert "This file is no longer kept." in text_of(client.get(desk.url))


def test_a_bad_row_stops_the_import_until_the_good_rows_are_asked_for(desk):
    desk.upload("payments", ONE_BAD)
    page = desk.press("import")
    assert "Nothing was imported 1 line is bad." in text_of(page)
    assert (found(page, "//td[@data-label='Line']"), paid()) == (["3"], [])
    assert "The good rows were imported" in text_of(desk.press("good_rows"))
    assert paid() == [-7125]


def test_bad_rows_can_be_downloaded_once_there_are_some(client, desk):
    desk.upload("payments", ONE_BAD)
    assert client.get(f"{desk.url}bad-rows.csv").status_code == 404
    link = links_of(desk.press("good_rows"))["Download the bad rows"]
    [_, row] = lines_of(client.get(link))
    assert row == "3,amount: 'lots' is not a number,A1,2026-03-16,lots"


def test_a_stored_value_is_replaced_with_the_box_that_the_bad_row_names(desk):
    add_reads(Meter.objects.create(number="M1", unit="gal"), {"2026-03-01": 40})
    desk.upload("reads", READ)
    assert "Use “Replace stored values” to replace it." in text_of(desk.press("import"))
    desk.press("import", correct="on")
    assert Read.objects.get(superseded=False).reading == 50


def test_unusual_dates_can_be_confirmed_only_once_one_is_questioned(desk):
    make_service(account=make_account(number="A2"))
    page = desk.upload("payments", "account,date,amount\nA2,2016-03-15,71.25\n")
    assert "confirm_unusual" not in page.text
    page = desk.press("check")
    assert "use “I have checked the unusual dates and numbers”" in text_of(page)
    assert value_of(page, "confirm_unusual") == ""
    page = desk.press("check", confirm_unusual="on")
    assert "ready to import" in text_of(page)
    assert value_of(page, "confirm_unusual") == "on"
