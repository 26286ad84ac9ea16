"""A statement as the post office, the bank and the scanner meet it."""

import io

import pytest
import zxingcpp
from pypdf import PdfReader
from pypdfium2 import PdfDocument

from billing.documents.charges import LineCells
from billing.documents.content import describe
from billing.documents.loading import load_records
from billing.documents.statements import statement_pdf, statements_for_print
from billing.documents.typesetting import typeset
from billing.models import Statement, Utility
from billing.services.cashier.payers import find_payer
from tests.billing.scenario import shop
from tests.factories import add_reads, bill_through, make_account, make_service

pytestmark = pytest.mark.django_db
LONG_ADDRESS = (
    "Care of the Estate Office\nBuilding 4, Suite 1200\n"
    "12345 North Old Reservoir Road\nExample Valley, CA 90000"
)


def glyphs(pdf, page=0):
    """Each character of a page, with its box in inches from the top left."""
    text = PdfDocument(pdf)[page].get_textpage()
    for at in range(text.count_chars()):
        if character := text.get_text_range(at, 1).strip():
            left, bottom, right, top = (points / 72 for points in text.get_charbox(at))
            yield character, left, 11 - top, right, 11 - bottom


@pytest.mark.parametrize("address", ["1 Elm St, Example Valley, CA 90000", LONG_ADDRESS])
def test_the_address_and_nothing_else_shows_in_the_window_however_the_sheet_slides(address):
    shop(0, 10, account=make_account(name="Ángela Quigley", address=address))
    bill_through("2024-02-01")
    found = list(glyphs(statement_pdf(Statement.objects.get(), "en")))
    # A 9.5 by 4.125 envelope, whose 4.5 by 1.125 window is 0.875 from the left and 0.5 from the bottom.
    for across, up in [(0, 0), (1, 0), (0, 0.25), (1, 0.25)]:
        left, top = 0.875 - across, 3.875 + up - 1.625
        right, bottom = left + 4.5, top + 1.125
        seen = [g for g in found if g[3] > left and g[1] < right and g[4] > top and g[2] < bottom]
        assert "".join(g[0] for g in seen).replace(",", "") == "".join(
            f"Ángela Quigley{address}".replace(",", "").split()
        )
        assert min(min(g[1] - left, g[2] - top, right - g[3], bottom - g[4]) for g in seen) >= 0.125


def test_a_home_with_every_tier_fits_one_side_and_its_stub_scans(settings):
    settings.SITE_URL = "https://water.example.org"
    Utility(pk=1, address="1 Main St", payment_url="javascript:alert(1)").save()
    service = make_service(elevation=3)
    add_reads(service.meter, {"2024-01-01": 0, "2024-02-01": 24})
    bill_through("2024-02-01")
    statement = Statement.objects.get()
    pdf = statement_pdf(statement, "es")
    [page] = PdfReader(io.BytesIO(pdf)).pages
    assert all(f"${line.amount}" in page.extract_text() for line in service.bills.get().lines.all())
    assert [link.get_object()["/A"]["/URI"] for link in page["/Annots"]] == [
        "https://water.example.org/accounts/signup/"
    ]
    [code] = zxingcpp.read_barcodes(
        PdfDocument(pdf)[0].render(scale=3).to_pil(), zxingcpp.BarcodeFormat.Code128
    )
    assert find_payer(code.text) == (service.account, statement.due_cents)
    assert code.text in "".join(page.extract_text().split())


def test_printed_on_both_sides_a_long_statement_leaves_the_back_of_its_stub_empty():
    account = make_account()
    for _ in range(12):
        shop(0, 10, account=account)
    bill_through("2024-02-01")
    document = PdfDocument(statements_for_print([Statement.objects.get()], two_sided=True))
    back = document[1].get_textpage()
    assert len(document) % 2 == 0 and "Service charge" in back.get_text_bounded()
    assert back.get_text_bounded(bottom=0.55 * 72, top=2.45 * 72).strip() == ""


@pytest.mark.parametrize("two_sided", [False, True])
def test_each_statement_of_a_print_file_counts_its_own_pages_in_its_own_language(two_sided):
    accounts = [make_account(), make_account(language="es"), make_account()]
    for account, services in zip(accounts, (1, 12, 1), strict=True):
        for _ in range(services):
            shop(0, 10, account=account)
    bill_through("2024-02-01")
    first, long, last = statements = list(Statement.objects.order_by("account"))
    document = PdfDocument(statements_for_print(statements, two_sided=two_sided))
    footers = [" ".join(page.get_textpage().get_text_bounded(bottom=0, top=36).split()) for page in document]
    count = sum(long.number in footer for footer in footers)
    blank = [""] * two_sided
    assert count > 1
    assert footers == [
        f"Account {first.account.number} · {first.number} Page 1 of 1",
        *blank,
        *(f"Cuenta {long.account.number} · {long.number} Página {n} de {count}" for n in range(1, count + 1)),
        *blank * (count % 2),
        f"Account {last.account.number} · {last.number} Page 1 of 1",
        *blank,
    ]


def test_a_download_has_its_own_title_whichever_came_before():
    shop(0, 10, 20)
    bill_through("2024-03-01")
    for statement in Statement.objects.all():
        properties = PdfReader(io.BytesIO(statement_pdf(statement, "en"))).metadata
        assert properties.title == f"Statement {statement.number}, Mar 2, 2024"
        assert (properties.author, properties.creation_date.date()) == ("Water Utility", statement.issued_on)


def overprinted(found):
    """Characters that lie on one from another line. Neighbors on one line may touch."""
    by_left = sorted(enumerate(found), key=lambda each: each[1][1])
    for at, (order, (character, _, top, right, bottom)) in enumerate(by_left):
        for other_order, (other, other_left, other_top, _, other_bottom) in by_left[at + 1 :]:
            if other_left >= right:
                break
            if abs(order - other_order) > 1 and min(bottom, other_bottom) - max(top, other_top) > 0.02:
                yield character + other


@pytest.mark.parametrize("word", ["WMWM ", "mmmm ", "dunbop ", "a break\nin the first line ", "水道料金 "])
def test_a_text_of_any_length_gets_the_room_that_it_needs(word):
    shop(0, 10)
    bill_through("2024-02-01")
    [record] = load_records([Statement.objects.get()])
    statements = []
    for length in range(2, 100, 4):
        text = (word * 40)[:length].strip()
        statement = describe(record, Utility(), "en")
        [service] = statement["services"]
        [bill] = service["bills"]
        usual = LineCells("Service charge", "A fixed charge for each month.", "1 month", "$1.00", "$1.00")
        bill["lines"] = [usual._replace(label=text), usual._replace(explanation=text), usual]
        statement["summary"]["rows"][0] = (text[:40], "$1.00")
        bill["reads"] = [bill["reads"][0]._replace(meter=text)]
        service["name"] = service["number"] = statement["name"] = text
        statement["facts"][0] = statement["stub"]["facts"][0] = ("Account", text[:20])
        statements.append(statement)
    pdf = typeset(statements, Utility(), tagged=False)
    assert len(PdfDocument(pdf)) == len(statements)
    assert [list(overprinted(glyphs(pdf, page))) for page in range(len(statements))] == [[]] * len(statements)
