"""However a table is wrapped, it gives the same payments."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt

from billing.models import LedgerEntry
from tariffs.services import load_shipped
from tests.factories import make_account

HEADINGS = ["Account", "Date", "Amount"]
ROWS = [["0071", date(2026, 3, 15), 20.1], ["0071", date(2026, 3, 16), 1031.5]]
CSV = "Account,Date,Amount\n0071,2026-03-15,20.10\n0071,2026-03-16,1031.50\n"
PAGE = (
    "{}TOWN OF EXAMPLE      CASH RECEIPTS      Page {}\n\n"
    "Account   Date          Amount\n-------   ----------   -------\n"
)
OFFICE = "urn:oasis:names:tc:opendocument:xmlns"


@pytest.fixture(autouse=True)
def account(db):
    return make_account(number="0071")


def payments():
    return [(str(day), -cents) for day, cents in LedgerEntry.objects.values_list("posted_on", "amount_cents")]


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Receipts")
    for line, row in enumerate([HEADINGS, *ROWS]):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell, xlwt.easyxf(num_format_str="M/D/YY" if place == 1 else "General"))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods():
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind = 'date" office:date-value' if isinstance(value, date) else 'float" office:value'
        return f'<table:table-cell office:value-type="{kind}="{value}"/>'

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [HEADINGS, *ROWS]
    )
    spaces = " ".join(f'xmlns:{name}="{OFFICE}:{name}:1.0"' for name in ("office", "table", "text"))
    body = f'<office:spreadsheet><table:table table:name="A">{rows}</table:table></office:spreadsheet>'
    content = f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": content,
        }
    )


SHAPES = {
    "xls": xls,
    "ods": ods,
    "a zipped workbook": lambda: zipped({"march.xlsx": xlsx(March=[HEADINGS, *ROWS])}),
    "a zip with other files": lambda: zipped({"README.txt": "Hello", "a.pdf": "%PDF", "march.csv": CSV}),
    "a workbook with notes": lambda: xlsx(Notes=[["Prepared by the bank"]], March=[HEADINGS, *ROWS]),
    "a web page": lambda: (
        "<html><body><h1>Receipts</h1><table><tr><th>Account<th>Date<th>Amount"
        "<tr><td>0071<td>3/15/2026<td><b>$20.10</b>&nbsp;<tr><td>0071<td>3/16/2026<td>$1,031.50</table>"
    ),
    "a printed report": lambda: (
        PAGE.format("", 1)
        + "0071      03/15/2026     20.10\n"
        + PAGE.format("\f", 2)
        + "0071      03/16/2026  1,031.50\n\nTotal                 1,051.60\n"
    ),
    "a report saved as CSV": lambda: (
        "Cash receipts,Run 3/17/2026,Page 1\nAccount,Date,Amount\n0071,3/15/2026,20.10\n"
        "Cash receipts,Run 3/17/2026,Page 2\nAccount,Date,Amount\n0071,3/16/2026,1031.50\n"
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_same_payments(load, shape):
    load("payments", SHAPES[shape]())
    assert sorted(payments()) == [("2026-03-15", 2010), ("2026-03-16", 103150)]


def test_a_second_sheet_of_payments_is_never_dropped(load):
    book = xlsx(Cash=[HEADINGS, ROWS[0]], Checks=[[*HEADINGS, "Check"], [*ROWS[1], 1001]])
    said = load.refusal("payments", book)
    assert "Cash" in said and "Checks" in said and not payments()
    load("payments", book, "--sheet=Checks")
    assert payments() == [("2026-03-16", 103150)]


def test_a_zip_with_two_data_files_asks_which(load):
    packed = zipped({"march.csv": CSV, "april.csv": CSV.replace("-03-", "-04-")})
    assert "--member" in load.refusal("payments", packed)
    load("payments", packed, "--member=april.csv")
    assert min(payments()) == ("2026-04-15", 2010)


def test_a_formula_with_no_stored_result_is_not_an_empty_cell(load):
    load_shipped()
    headings = "account,service,schedule,start,meter,unit,customer_class,meter_size,cycle_months,multiplier"
    row = "0071,S1,retail,2024-01-01,M1,ccf,other,5/8,1,=20*5"
    assert "formula" in load.refusal("services", xlsx(A=[headings.split(","), row.split(",")]))
