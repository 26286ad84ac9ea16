import io
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.imports import limits
from billing.models import Account, LedgerEntry, Meter, Read, StaleMark
from billing.models.uploads import Upload
from billing.roles import BILLING_CLERK
from tariffs.services import load_shipped
from tests.billing.scenario import shop
from tests.factories import bill_through, make_service, make_staff, totals
from tests.forms import send, text_of

SERVICES = [
    [
        "Account #",
        "Customer Name",
        "Service No",
        "Rate",
        "Start Date",
        "Meter",
        "Unit",
        "Customer class",
        "Size",
        "Cycle months",
        "Balance",
    ],
    ["007", "José Olmo", "S1", "retail", "2024-01-15", "0042", "CCF", "other", '1 1/2"', "1", "1234.5"],
]
READS = [["meter", "date", "reading"], ["0042", "2024-01-15", "1234.5"], ["0042", "2024-02-15", "1244.5"]]
PAYMENTS = [["account", "date", "amount", "reference"], ["007", "2024-02-20", "1234.5", "0099"]]


def delimited(rows, mark=",", changes=None):
    cells = ([(changes or {}).get(cell, cell).replace('"', '""') for cell in row] for row in rows)
    return "".join(mark.join(f'"{cell}"' for cell in row) + "\r\n" for row in cells)


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Monthly export"])
    typed = {"1234.5": 1234.5, "2024-01-15": date(2024, 1, 15), "2024-02-15": 45337}
    for row in rows:
        book.active.append([typed.get(cell, cell) for cell in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


EUROPEAN = {
    "1234.5": "1.234,50",
    "1244.5": "1.244,50",
    "2024-01-15": "15.01.2024",
    "2024-02-15": "15.02.2024",
}
AMERICAN = {"1234.5": "1,234.50", "2024-01-15": "Jan 15, 2024", "2024-02-15": "2/15/2024"}
SAVED = {
    "plain": delimited,
    "marked": lambda rows: delimited(rows).encode("utf-8-sig"),
    "unicode text": lambda rows: delimited(rows, "\t").encode("utf-16"),
    "european": lambda rows: delimited(rows, ";", EUROPEAN).encode("cp1252"),
    "report": lambda rows: "Monthly export\n\n" + delimited(rows, ",", AMERICAN) + "\nTotal,,\n",
    "reordered": lambda rows: delimited(
        [[c.upper() for c in rows[0][::-1]], *(row[::-1] for row in rows[:0:-1])]
    ),
    "workbook": workbook,
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_books_and_twice_changes_nothing(load, way):
    load_shipped()
    for kind, rows in (("services", SERVICES), ("reads", READS), ("payments", PAYMENTS)):
        load(kind, SAVED[way](rows))
        assert "0 added, 0 corrected" in load(kind, SAVED["plain"](rows))
    bill_through("2024-02-15")
    account = Account.objects.get(number="007", name="José Olmo")
    assert totals(account.services.get()) == ["161.36"]  # 91.16 + 10 x 7.02
    assert sorted(LedgerEntry.objects.values_list("amount_cents", flat=True)) == [-123_450, 16_136, 123_450]


@pytest.fixture
def meter(db):
    return Meter.objects.create(number="0042")


def test_bad_rows_are_named_and_nothing_is_imported_unless_asked(load, meter, tmp_path):
    content = delimited([*READS, ["0042", "2024-03-15", "ERROR"], ["=1+1", "2024-03-15", "4"]])
    said = load.refusal("reads", content)
    assert "4" in said and "reading" in said and "ERROR" in said and not Read.objects.exists()
    load("reads", content, "--rejects", str(tmp_path / "bad.csv"))
    rejects = (tmp_path / "bad.csv").read_text("utf-8-sig")
    assert Read.objects.count() == 2 and "'=1+1" in rejects and "1244.5" not in rejects


def test_ambiguous_dates_name_the_option_that_settles_them(load, meter):
    content = "meter,date,reading\n0042,01/02/2024,5\n"
    assert "--date-order" in load.refusal("reads", content)
    load("reads", content, "--date-order", "day-first")
    assert Read.objects.get().date == date(2024, 2, 1)


def test_a_different_value_needs_correct_and_marks_the_bill(load):
    service = shop(0, 10)
    bill_through("2024-02-01")
    content = f"meter,date,reading\n{service.meter},2024-02-01,12\n"
    assert "--correct" in load.refusal("reads", content)
    load("reads", content, "--correct", "--dry-run")
    assert not StaleMark.objects.exists()
    load("reads", content, "--correct")
    assert Read.objects.filter(superseded=False).latest("date").reading == Decimal(12)
    assert StaleMark.objects.exists()


def test_a_read_months_late_marks_the_bill_that_it_splits(load):
    service = shop(0)
    load("reads", f"meter,date,reading\n{service.meter},2024-03-01,20\n")
    bill_through("2024-09-01")
    assert "affects issued bills" in load("reads", f"meter,date,reading\n{service.meter},2024-02-01,12\n")


def test_demand_history_is_taken_only_where_a_ratchet_uses_it(load):
    town, home = make_service("wholesale", unit="kgal"), make_service()
    content = 'service,period end,demand\n{},2023-08-15,"30,000.5"\n'
    load("demand_history", content.format(town.number))
    assert town.demand_history.get().demand == Decimal("30000.5")
    load.refusal("demand_history", content.format(home.number))
    assert not home.demand_history.exists()


def test_files_past_a_limit_are_refused(load, meter, monkeypatch):
    with zipfile.ZipFile(bomb := io.BytesIO(workbook(READS)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", b" " * 60_000_000)
    assert "unpack" in load.refusal("reads", bomb.getvalue())
    monkeypatch.setattr(limits, "ROWS", 1)
    assert "rows" in load.refusal("reads", delimited(READS))
    assert not Read.objects.exists()


def test_an_upload_remembers_the_clerks_mapping(client, meter, django_capture_on_commit_callbacks):
    client.force_login(make_staff(BILLING_CLERK))

    def upload(row):
        file = SimpleUploadedFile("route.csv", f"meter,date,Zählerstand\n{row}\n".encode())
        return client.post("/staff/imports/", {"kind": "reads", "file": file}).url

    with django_capture_on_commit_callbacks(execute=True):
        send(client, upload("0042,2024-01-15,7"), column_2="reading", action="import")
    with django_capture_on_commit_callbacks(execute=True):
        send(client, second := upload("0042,2024-02-15,9\n0042,2024-03-15,oops"), action="import")
    assert "oops" in text_of(client.get(second)) and Read.objects.count() == 1
    with django_capture_on_commit_callbacks(execute=True):
        send(client, second, action="good_rows")
    assert list(Read.objects.order_by("date").values_list("reading", flat=True)) == [7, 9]
    assert b"oops" in b"".join(client.get(f"{second}bad-rows.csv").streaming_content)
    assert set(Upload.objects.values_list("status", flat=True)) == {"imported"}
