"""The site while an import is held half way. Anything that waited for it would never return."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

import pytest
from django.db import connection, connections, transaction

from billing.errors import Busy
from billing.imports.kinds.payments import Payments
from billing.imports.kinds.reads import Reads
from billing.imports.kinds.services import Services
from billing.imports.options import Options
from billing.imports.run import WRITING, import_file
from billing.models import Account, AuditEvent, LedgerEntry, Read
from billing.models.assistance import Program
from billing.roles import BILLING_CLERK
from billing.services.common.locks import lock_accounts
from billing.services.common.staleness import marked_bills
from billing.services.common.waiting import waiting_at_most
from billing.services.customers.tokens import create_token
from billing.services.issuing.chunks import work_on_chunk
from billing.services.issuing.runs import start_run
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.plans import agree_plan
from billing.services.money.payments import NewPayment, record_payment
from billing.web import busy
from tests.factories import PASSWORD, add_reads, bill_through, make_customer, make_service, make_staff, totals
from tests.logins import sign_in

pytestmark = pytest.mark.django_db(transaction=True)
TODAY = date(2024, 3, 5)
IS_SQLITE = connection.vendor == "sqlite"


@pytest.fixture(autouse=True)
def _every_file_is_long(monkeypatch):
    for kind in (Reads, Services, Payments):
        monkeypatch.setattr(kind, "few_rows", 0)


@pytest.fixture
def homes():
    services = [make_service() for _ in range(2)]
    for service in services:
        add_reads(service.meter, {"2024-01-01": 0, "2024-02-01": 10})
    bill_through("2024-02-01")
    return services


@contextmanager
def in_a_thread(work):
    def run():
        try:
            return work()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run)
        yield running
        running.result(60)


@contextmanager
def held(kind, text, folder, *, at_the_end=False, **options):
    """Stops after its first batch is written, or else just before it commits."""
    (path := folder / "file.csv").write_text(text)
    reached, released = threading.Event(), threading.Event()

    def hold(*_):
        reached.set()
        assert released.wait(60)

    hook = {"finish": hold} if at_the_end else {"progress": lambda stage, *_: stage == WRITING and hold()}
    with in_a_thread(lambda: import_file(kind, path, Options(today=TODAY, **options), **hook)) as running:
        try:
            assert reached.wait(30), running.result(0)
            yield running
        finally:
            released.set()


def reads_of(service, day="2024-03-01", reading=25):
    return f"meter,date,reading\n{service.meter.number},{day},{reading}\n"


def pay(service, reference="1001"):
    with waiting_at_most(5):
        assert record_payment(NewPayment(service.account_id, Decimal(20), TODAY, reference), today=TODAY)


def bearer(user):
    return {"Authorization": f"Bearer {create_token(user, 'Test')}"}


def test_a_payment_goes_through_and_the_import_is_unseen_until_it_ends(homes, tmp_path):
    before = balance_cents(homes[0].account_id)
    with held("reads", reads_of(homes[0], "2024-02-01", 12), tmp_path, correct=True) as running:
        pay(homes[0])
        assert not marked_bills().exists() and not Read.objects.filter(reading=12).exists()
    assert running.result().corrected == 1
    assert balance_cents(homes[0].account_id) == before - 2000
    assert [bill.service for bill in marked_bills()] == [homes[0]]
    standing = homes[0].meter.reads.filter(date="2024-02-01").values_list("reading", "superseded")
    assert set(standing) == {(10, True), (12, False)}
    assert AuditEvent.objects.filter(action="file.imported").count() == 1
    assert not list(tmp_path.glob("*-copy"))


def test_signing_in_and_reading_need_no_write(homes, tmp_path, client, settings):
    settings.SESSION_ENGINE = "django.contrib.sessions.backends.cache" if IS_SQLITE else "ratesite.sessions"
    customer = make_customer(homes[0].account)
    sign_in(client, customer)
    client.logout()
    headers = bearer(customer)
    with held("reads", reads_of(homes[0]), tmp_path, at_the_end=True):
        assert client.post("/accounts/login/", {"login": customer.email, "password": PASSWORD}).url == "/"
        assert homes[0].account.number in client.get("/", follow=True).text
        assert client.get("/api/v1/accounts/", headers=headers).status_code == 200


def test_another_change_goes_through_or_says_what_it_waits_for(homes, tmp_path, client):
    headers = bearer(make_staff(BILLING_CLERK))

    def send_read(service):
        read = {"meter": service.meter.number, "date": "2024-03-02", "reading": "30"}
        return client.post(
            "/api/v1/reads/", {"reads": [read]}, content_type="application/json", headers=headers
        )

    with held("reads", reads_of(homes[0]), tmp_path):
        refused = send_read(homes[0])
        assert (refused.status_code, refused["Retry-After"]) == (503, "30")
        assert "is being imported" in refused.json()["error"]["message"]
        assert send_read(homes[1]).status_code == (503 if IS_SQLITE else 200)
        with pytest.raises(Busy), waiting_at_most(5):
            bill_through("2024-03-02")
    assert send_read(homes[0]).status_code == 200


def test_a_run_waits_for_an_import_of_its_accounts_and_bills_its_reads(homes, tmp_path, monkeypatch):
    monkeypatch.setattr("billing.services.issuing.runs.enqueue", lambda *_, **__: None)
    chunk = start_run(through=date(2024, 3, 1), today=TODAY).chunks.get()
    with ThreadPoolExecutor(1) as pool, held("reads", reads_of(homes[0], reading=20), tmp_path):
        billing = pool.submit(lambda: (work_on_chunk(chunk.pk), connections.close_all()))
        with pytest.raises(TimeoutError):
            billing.result(0.5)
    assert billing.result()[0] and len(totals(homes[0])) == 2


def test_a_page_that_cannot_get_its_lock_says_so(homes, client, monkeypatch):
    monkeypatch.setitem(busy.PATIENCE_SECONDS, connection.vendor, 0.1)
    client.force_login(make_staff(is_superuser=True))
    plan = agree_plan(
        homes[0].account, instalments=2, first_due_on=TODAY, reason="Asked", today=TODAY, actor=None
    )
    locked, released = threading.Event(), threading.Event()

    @transaction.atomic
    def hold():
        lock_accounts([homes[0].account_id])
        locked.set()
        released.wait(60)

    with in_a_thread(hold):
        locked.wait(30)
        answer = client.post(f"/staff/money/plans/{plan.pk}/cancel/", {"reason": "Asked"})
        released.set()
    assert "is being saved" in (client.get(answer.url) if answer.status_code == 302 else answer).text
    plan.refresh_from_db()
    assert not plan.cancelled


def test_a_view_that_expects_no_refusal_still_says_so(homes, tmp_path, client):
    client.force_login(make_staff(is_superuser=True))
    program = {"name": "Help", "reminder_days": 60, "benefits-TOTAL_FORMS": 1, "benefits-INITIAL_FORMS": 0}
    benefit = {"charges": f"{homes[0].schedule_id}:service", "percent": 50, "start": "2024-01-01"}
    fields = program | {f"benefits-0-{name}": value for name, value in benefit.items()}
    with held("reads", reads_of(homes[0]), tmp_path):
        answer = client.post("/admin/billing/program/add/", fields)
    assert answer.status_code == 503 and "A file is being imported" in answer.text
    assert not Program.objects.exists()


def test_a_failed_import_leaves_nothing(homes, tmp_path):
    (path := tmp_path / "file.csv").write_text(reads_of(homes[0]))
    with pytest.raises(ZeroDivisionError):
        import_file("reads", path, Options(today=TODAY), finish=lambda report: 1 / 0)
    assert import_file("reads", path, Options(today=TODAY, dry_run=True)).added == 1
    assert not Read.objects.filter(date="2024-03-01").exists()
    assert import_file("reads", path, Options(today=TODAY)).added == 1


def test_new_customers_arrive_whole_beside_a_payment(homes, tmp_path):
    text = (
        "account,name,address,service,schedule,start,meter,unit,customer_class,meter_size,cycle_months,opening_balance\n"
        "N1,Ann,1 Elm St,NS1,retail,2024-01-15,NM1,ccf,other,5/8,1,12.50\n"
        f"{homes[0].account.number},,,{homes[0].number},,,,,,,,\n"
    )
    with held("services", text, tmp_path) as running:
        pay(homes[0])
    assert running.result().saved, list(running.result().in_order())
    new = Account.objects.get(number="N1")
    assert (balance_cents(new.pk), new.services.get().installations.get().meter.number) == (1250, "NM1")
    pay(homes[1], "1002")
    assert LedgerEntry.objects.latest("pk").account == homes[1].account


if IS_SQLITE:

    def test_a_payment_that_is_also_in_the_file_is_recorded_once(homes, tmp_path):
        text = f"account,date,amount,reference\n{homes[0].account.number},{TODAY},20.00,1001\n"
        with held("payments", text, tmp_path) as running:
            pay(homes[0])
        assert (running.result().added, running.result().unchanged) == (0, 1)
        assert LedgerEntry.objects.filter(kind="payment").count() == 1

    def test_a_likely_duplicate_of_a_payment_made_meanwhile_is_questioned(homes, tmp_path):
        text = f"account,date,amount,reference\n{homes[0].account.number},2024-03-04,20.00,1001\n"
        with held("payments", text, tmp_path) as running:
            pay(homes[0])
        assert not running.result().saved and LedgerEntry.objects.filter(kind="payment").count() == 1

    def test_an_edit_made_meanwhile_is_not_overwritten(homes, tmp_path):
        account = homes[0].account
        text = f"account,service,phone\n{account.number},{homes[0].number},555-0100\n"
        with held("services", text, tmp_path) as running:
            Account.objects.filter(pk=account.pk).update(phone="555-0199")
        account.refresh_from_db()
        assert account.phone == "555-0199" and not running.result().saved
