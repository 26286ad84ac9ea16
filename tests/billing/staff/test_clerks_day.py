"""Batches, routes and the other pages of a clerk's day, without JavaScript."""

import csv
import io
from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.utils import timezone

from billing.metering.dates import add_months
from billing.models import Account, Meter, Run, Service, Utility
from billing.models.batches import PaymentBatch
from billing.models.books import Fund
from billing.models.fees import Fee
from billing.roles import CUSTOMER_SERVICE, TARIFF_ADMIN
from billing.scan_lines import ScanLine
from billing.services.field.routes import arrange_route, meters_on
from billing.services.ledger import arrears
from billing.services.ledger.balances import balance_cents
from billing.services.records.accounts import next_service_number
from billing.services.records.moves import exchange_meter
from tariffs.services import load_shipped
from tests.billing.scenario import pay, shop
from tests.factories import add_reads, bill_through, make_account, make_customer, make_service, make_staff
from tests.pages import MAIN_FORM, elements_of, errors_of, form_values, send, text_of

pytestmark = pytest.mark.usefixtures("clerk")
KEY = "/staff/routes/key/?route=North"


def sent_again(client, response, **fields):
    """Sends the form of a page that came back, with its boxes checked."""
    [form] = elements_of(response, MAIN_FORM)
    values = {box.name: box.get("value", "on") for box in form.xpath(".//input[@type='checkbox']")}
    for name, value in form_values(form):
        values[name] = [*values.get(name, []), value] if name == "line" else value
    return client.post(form.action or response.request["PATH_INFO"], values | fields)


def on_route(*readings):
    """Read monthly, and due again today."""
    days = [add_months(timezone.localdate(), -ago) for ago in range(len(readings), 0, -1)]
    service = make_service(start=days[0])
    add_reads(service.meter, dict(zip(days, readings, strict=True)))
    arrange_route(
        "North",
        "North",
        [*meters_on("North").values_list("number", flat=True), service.meter.number],
        actor=None,
    )
    return service.meter


def reading_today(meter):
    read = meter.reads.filter(date=timezone.localdate(), superseded=False).first()
    return read and read.reading


def test_a_batch_is_keyed_questioned_put_right_and_closed(client, do):
    first, second = shop(0, 10), shop(0, 10)
    bill_through("2024-02-01")
    url = do("money/", total="8,378.90")
    one, two, three = elements_of(page := client.get(url), "//input[@name='line']/@value")[:3]
    stub = ScanLine(first.account.number, first.account.statements.get().pk, 10290)
    typed = {f"account-{one}": str(stub), f"by-{one}": "1042", f"account-{three}": "nobody"}
    typed |= {f"account-{two}": second.account.number, f"amount-{two}": "8276", f"by-{two}": "c"}
    page = sent_again(client, page, **typed, close="")
    assert "No account has the number nobody" in page.text and "owes only $102.90" in page.text
    changed = sent_again(client, page, **{f"account-{three}": "", f"amount-{two}": "8275", "close": ""})
    assert "questioned: 1" in changed.text, "a confirmation does not carry over to another amount"
    page = sent_again(client, changed, **{f"amount-{two}": "8276", "close": ""})
    assert sent_again(client, page, close="").status_code == 302
    slip = text_of(client.get(url))
    assert "Cash $8,276.00 Checks (1) $102.90 To deposit $8,378.90" in slip
    assert (
        "nothing was changed" in client.post(url, follow=True).text and balance_cents(first.account_id) == 0
    )

    listed = text_of(client.get("/staff/money/payments/?method=Check"))
    assert (
        "1 payment" in listed and "Check 1042" in listed and "office-" not in listed and "8,276" not in listed
    )
    assert first.account.name in client.get("/staff/search/?q=1042").text
    assert "Taken today $8,378.90" in text_of(client.get("/staff/"))
    cash = client.get("/staff/reports/cash/?csv").getvalue().decode()
    assert f"Batch {PaymentBatch.objects.get().pk},2,102.90,8276.00,,,,8378.90" in cash


def test_the_counter_questions_a_slip_and_prints_a_receipt_in_the_customers_language(client):
    service = shop(0, 10, account=make_account(language="es"))
    bill_through("2024-02-01")
    page = send(
        client, f"/staff/money/accounts/{service.account_id}/payment/", amount="1029", check_number="77"
    )
    assert "owes only $102.90" in page.text and balance_cents(service.account_id) == 10290
    receipt = text_of(client.get(sent_again(client, page).url))
    assert "Cheque 77" in receipt and "$926.10" in receipt


def test_only_a_billing_clerk_departs_from_the_list_of_fees(client, do):
    account = make_account()
    fee = Fee.objects.create(name="Tap", amount=35)
    do(f"money/accounts/{account.pk}/fee/", fee=fee.pk, amount="20")
    do(f"money/fees/{account.entries.get().pk}/waive/", reason="Our fault")
    client.force_login(make_staff(CUSTOMER_SERVICE))
    do(f"money/accounts/{account.pk}/fee/", fee=fee.pk, amount="9000")
    assert list(account.entries.order_by("pk").values_list("amount_cents", flat=True)) == [2000, -2000, 3500]


def test_a_route_saves_sound_readings_and_waits_for_the_doubtful(client):
    sound, low, wrong, skipped = (on_route(774, 784, 794) for _ in range(4))
    typed = {f"reading-{sound.pk}": "803", f"reading-{low.pk}": "5", f"reading-{wrong.pk}": "80412"}
    page = send(client, KEY, typed)
    assert "lower than the last reading, 794" in page.text and "only 4 dials" in page.text
    assert list(map(reading_today, (sound, low, wrong))) == [803, None, None]
    assert sent_again(client, page, **{f"reading-{wrong.pk}": "804"}).status_code == 302
    assert list(map(reading_today, (sound, low, wrong, skipped))) == [803, 5, 804, None]


def test_a_page_left_open_undoes_no_correction_and_a_billed_read_is_not_typed_over(client):
    meter = on_route(774, 784, 794)
    send(client, KEY, {f"reading-{meter.pk}": "803"})
    left_open = client.get(KEY)
    send(client, KEY, {f"reading-{meter.pk}": "804"})
    sent_again(client, left_open)
    bill_through(timezone.localdate())
    assert "already billed" in send(client, KEY, {f"reading-{meter.pk}": "805"}).text
    assert reading_today(meter) == 804


def test_reads_under_the_wrong_date_are_questioned_and_can_be_moved(client, do):
    meter = on_route(774, 784, 794)
    today = timezone.localdate()
    wrong = f"&on={today - timedelta(days=10)}"
    page = send(client, KEY + wrong, {f"reading-{meter.pk}": "803"})
    assert "days before the read that is due" in page.text
    sent_again(client, page)
    do("routes/redate/?route=North" + wrong, read_on=today)
    assert reading_today(meter) == 803 and meter.reads.filter(superseded=False).count() == 4
    bill_through(today)
    moved = send(client, "/staff/routes/redate/?route=North", read_on=today - timedelta(days=1))
    assert "already billed" in moved.text


def test_a_single_read_of_5_after_794_is_questioned_too(client):
    meter = on_route(774, 784, 794)
    page = send(client, f"/staff/meters/{meter.installations.get().pk}/reads/new/", reading="5")
    page = sent_again(client, page, reading="6")
    assert "lower than the last reading" in page.text and reading_today(meter) is None
    assert sent_again(client, page).status_code == 302 and reading_today(meter) == 6


def test_a_handhelds_file_comes_back_as_reads(client, tmp_path):
    meters = [on_route(774, 784, 794), on_route(0, 10, 20)]
    text = client.get("/staff/routes/sheet/?route=North&csv").getvalue().decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [(row["Meter"], row["Previous reading"]) for row in rows] == [
        (meters[0].number, "794"),
        (meters[1].number, "20"),
    ]
    rows[0] |= {"Read date": f"{timezone.localdate()}", "Current reading": "801"}
    with open(tmp_path / "back.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    call_command("import_reads", tmp_path / "back.csv", stdout=(out := io.StringIO()))
    assert list(map(reading_today, meters)) == [801, None] and "not read" in out.getvalue()


def test_a_route_is_arranged_and_a_new_meter_takes_the_old_ones_place(client, do):
    first, second, third = (on_route(0) for _ in range(3))
    url = "/staff/routes/arrange/?route=North"
    assert "No meter has the number M0" in send(client, url, meters="M0").text
    assert "listed twice" in send(client, url, meters=f"{first.number}\n{first.number}").text
    do(url, name="East", meters=f"{third.number} | by the gate\r\n\r\n{first.number}")
    today = timezone.localdate()
    readings = {"last_reading": Decimal(1), "first_reading": Decimal(0)}
    exchange_meter(third.installations.get(), Meter(number="NEW"), today, **readings, today=today)
    assert [meter.number for meter in meters_on("East")] == ["NEW", first.number]
    assert list(meters_on("")) == [second]


@pytest.mark.parametrize(
    ("columns", "values", "cycle"), [("route", "7", "7"), ("route,sequence", "7,30", None)]
)
def test_a_file_places_meters_and_a_bare_route_is_a_cycle_too(tmp_path, columns, values, cycle):
    load_shipped()
    (tmp_path / "services.csv").write_text(
        f"account,name,service,schedule,start,meter,unit,class,size,cycle_months,{columns}\n"
        f"1,Ann,S1,retail,2024-01-01,M1,ccf,other,1,1,{values}\n"
    )
    call_command("import_services", tmp_path / "services.csv", stdout=io.StringIO())
    assert Meter.objects.values_list("route", "route_order").get() == ("7", None if cycle else 30)
    assert Service.objects.values_list("cycle__name", flat=True).get() == cycle


def test_staff_see_the_customers_pages_and_can_change_nothing_there(client):
    service = shop(0, 10, 30)
    bill_through("2024-03-01")
    account = service.account_id
    pages = [
        f"/account/{account}/",
        f"/services/{service.pk}/usage/",
        f"/bills/{service.bills.latest('end').pk}/why/",
    ]
    assert all("Back to the office" in client.get(page).text for page in pages)
    assert pages[2] in client.get(f"/staff/accounts/{account}/").text
    for page in ("settings/", "requests/new/question/", "autopay/bank/", "autopay/"):
        assert client.post(f"/account/{account}/{page}").status_code == 403, page
    for outsider in (make_staff(), make_customer(make_account())):
        client.force_login(outsider)
        assert [client.get(page).status_code for page in pages] == [404] * 3


def test_the_form_for_a_new_customer_marks_what_the_rates_need_and_takes_their_unit(client, do):
    load_shipped()
    fee = Fee.objects.create(name="Connection", amount=35, occasion="connection")
    assert client.get("/staff/accounts/new/?schedule=wholesale").context["form"]["unit"].value() == "kgal"
    url = "/staff/accounts/new/?schedule=retail"
    basics = {"name": "Ann", "address": "1 Elm St", "meter": "M1", "first_reading": 0, "term_cycle_months": 1}
    assert errors_of(send(client, url, **basics)).keys() == {"term_meter_size", "term_customer_class"}
    do(url, **basics, term_meter_size="6", term_service_type="fire", route="North", fees=fee.pk)
    assert balance_cents(Account.objects.get().pk) == 3500 and meters_on("North").get().number == "M1"


@pytest.mark.parametrize(
    ("newest", "expected"),
    [("100518-1", "100524-1"), ("100518.02", "100524.01"), ("100518", "100524-1"), ("S00041", "S00042")],
)
def test_a_service_is_never_numbered_after_someone_elses_account(newest, expected):
    Service.objects.filter(pk=make_service(account=make_account(number="100518")).pk).update(number=newest)
    assert next_service_number("100524") == expected


def test_today_lists_what_is_still_to_set_up_until_bills_go_out(client):
    assert "Publish your rates For an administrator" in text_of(client.get("/staff/"))
    pay(shop(0, 10), "2.90", "2024-02-01")
    bill_through("2024-02-01")
    Utility(pk=1, address="1 Main St").save()
    page = text_of(client.get("/staff/"))
    assert "Still to set up" not in page and "Past due $100.00 1 account" in page


def test_a_citys_arrears_are_last_nights(monkeypatch):
    account_id = shop(0, 10).account_id
    bill_through("2024-02-01")
    monkeypatch.setattr(arrears, "BLOCKS_COUNTED_LIVE", 0)
    today = timezone.localdate()
    assert arrears.arrears(today) == (0, 0, None)
    arrears.tally_arrears(account_id, today)
    assert arrears.arrears(today + timedelta(days=1)) == (1, 10290, today)


@pytest.mark.parametrize(
    ("address", "site", "warnings"),
    [
        ("", "http://127.0.0.1:8000", 2),
        ("1 Main St", "http://192.168.1.4", 1),
        ("1 Main St", "https://w.example.org", 0),
    ],
)
def test_printing_warns_of_what_would_spoil_the_paper(client, settings, address, site, warnings):
    settings.SITE_URL = site
    Utility(pk=1, address=address).save()
    assert [client.get(f"/staff/print/{page}").text.count("alert-warning") for page in ("", "loose/")] == [
        warnings
    ] * 2


def test_a_previews_message_reaches_its_statements_and_is_fixed_once_printed(client, do):
    service = shop(0, 10)
    preview = do("runs/new/")
    do(f"{preview}message/", message="Hydrants <b>today</b>")
    do(preview)
    run = Run.objects.get(mode="issue")
    assert "Hydrants <b>today</b>" in text_of(
        client.get(f"/statements/{service.account.statements.get().pk}/")
    )
    do(f"print/runs/{run.pk}/")
    assert "already printed" in send(client, f"{preview}message/", message="Other").text


def test_the_books_are_numbered_and_a_journal_is_made_from_their_page(client, do):
    shop(0, 10)
    bill_through("2024-02-01")
    Fund.objects.create(number="601", name="Water")
    do("reports/close/", month="2024-02-01", sure="on")
    journal = do("books/", month="2024-02-01")
    assert "no account number: Accounts receivable" in text_of(client.get(journal))
    form = client.get("/staff/books/accounts/").context["form"]
    do("books/accounts/", **dict.fromkeys(form.fields, "=1200"))
    do(journal)
    assert (
        "Bill,601,Water,'=1200,Accounts receivable,102.90,"
        in client.get(f"{journal}?csv").getvalue().decode()
    )
    do("reports/water/produced/", gallons="1,000,000")
    client.force_login(make_staff(TARIFF_ADMIN))
    assert "1,000,000" in client.get("/staff/reports/water/").text
