"""The upload page settles each question with a choice, and names no option."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.models import IntervalDay, Meter
from billing.roles import BILLING_CLERK
from billing.services.ledger.balances import balance_cents
from tests.billing.imports.test_bank_files import LAYOUT, LOCKBOX
from tests.billing.imports.test_meter_data import cmep
from tests.billing.imports.test_shapes import xlsx, zipped
from tests.factories import make_account, make_service, make_staff
from tests.forms import send, text_of

HEADINGS = "account,date,amount"
ROW = "A1,2026-03-15,71.25"
DETAILS = "6A1    0315260000007000001001\n6A1    0316260000000125001002\n"
QUESTIONS = {
    "cents": (f"{HEADINGS}\nA1,2026-03-15,00007125", {"amounts": "cents"}),
    "date order": (f"{HEADINGS}\nA1,03/04/2026,71.25", {"date_order": "month-first"}),
    "unused column": (f"{HEADINGS},Batch Type\n{ROW},7", {"column_3": ""}),
    "repeated heading": (f"{HEADINGS},amount\n{ROW},9.00", {"column_2": "amount", "column_3": ""}),
    "no headings": (ROW, {"column_0": "account", "column_1": "date", "column_2": "amount"}),
    "early date": (f"{HEADINGS}\nA1,2016-03-15,71.25", {"confirm_unusual": "on"}),
    "zip": (zipped({"a.csv": f"{HEADINGS}\n{ROW}", "b.csv": f"{HEADINGS}\n{ROW}9"}), {"member": "a.csv"}),
    "sheet": (
        xlsx(**{name: [HEADINGS.split(","), ROW.split(",")] for name in ("Cash", "Checks")}),
        {"sheet": "Checks"},
    ),
    "lockbox": (
        LOCKBOX.format(DETAILS, 7125),
        {"amounts": "cents"} | dict(f"layout_{part}".split("=") for part in LAYOUT),
    ),
}


@pytest.fixture
def answer(db, client, django_capture_on_commit_callbacks):
    client.force_login(make_staff(BILLING_CLERK))

    def upload_and_answer(kind, content, answers):
        file = SimpleUploadedFile("file", content.encode() if isinstance(content, str) else content)
        url = client.post("/staff/imports/", {"kind": kind, "file": file}).url
        for given in ({}, answers):
            page = client.get(url)
            assert "--" not in text_of(page) and all(f'name="{name}"' in page.text for name in given)
            with django_capture_on_commit_callbacks(execute=True):
                send(client, url, action="import", **given)

    return upload_and_answer


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_question_about_payments(answer, question):
    account = make_service(account=make_account(number="A1")).account
    answer("payments", *QUESTIONS[question])
    assert balance_cents(account.pk) == -7125


def test_the_time_zone_of_a_meter_feed(answer):
    Meter.objects.create(number="M1", unit="gal")
    answer("intervals", cmep("R0,3"), {"time_zone": "CST"})
    assert IntervalDay.objects.get().total == 3
