"""The process as staff, the person in the field and the customer meet it."""

import io
from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from pypdf import PdfReader

from billing.errors import Refused
from billing.models import Account, AuditEvent, Meter, Service, Utility
from billing.models.assistance import Program
from billing.models.orders import ServiceOrder
from billing.models.outbox import Mail
from billing.models.past_due import CollectionStep, NoticeBatch, NoticeWording
from billing.models.requests import StartRequest
from billing.roles import ASSISTANCE, CUSTOMER_SERVICE, FIELD_STAFF
from billing.services.common.mail_delivery import compose
from billing.services.orders.ordering import make_order
from tests.billing.scenario import assert_settled
from tests.billing.staff.test_clerks_day import sent_again
from tests.factories import live_bills, make_account, make_customer, make_staff
from tests.forms import errors_of, send, text_of
from tests.pages import found


def do(client, url, **fields):
    response = send(client, url, **fields)
    assert response.status_code == 302, errors_of(response)
    return response.url


def read(client, user, url):
    client.force_login(user)
    return text_of(client.get(url))


def test_notices_print_in_six_languages_from_wording_that_staff_edit(office, client):
    service = office.billed("2026-10-02", account=make_account(name="王小明 김민준 Nguyễn"))
    skipped = office.billed("2026-10-02")
    client.force_login(office.clerk)
    do(client, "/staff/past-due/process/", state="california")
    wording = NoticeWording.objects.get(kind="notice", language="en")
    do(
        client,
        f"/admin/billing/noticewording/{wording.pk}/change/",
        text="#emph[{amount}] by {pay_by}, {name}",
    )
    office.go_to("2026-12-07")
    client.force_login(office.clerk)
    batch = do(client, "/staff/past-due/", kind="notice")
    pages = PdfReader(io.BytesIO(client.get(f"{batch}pdf/?both").content)).pages
    text = "".join("".join(page.extract_text().split()) for page in pages)
    for words in (
        "王小明김민준Nguyễn",
        "#emph[$102.90]byDecember22,2026",
        "停水通知",
        "단수예고",
        "Thôngbáo",
        "Paunawa",
    ):
        assert words in text
    assert len(pages) == 4 and "?" not in text
    left_out = skipped.cases.get().notices.get().pk
    refused = client.post(batch, {"left_out": left_out, "given_on": "soon"})
    assert found(refused, "//input[@name='left_out'][@checked]/@value") == [f"{left_out}"]
    do(client, batch, left_out=left_out)
    assert [office.next_for(each)[0] for each in (service, skipped)] == ["hanger", "notice"]
    mail = compose(Mail.objects.get(template="past_due"), Utility.current(), ["a@example.org"])
    assert "Termination notice" in mail.subject and "$102.90" in mail.body
    do(client, do(client, "/staff/past-due/", kind="notice") + "discard/")
    assert NoticeBatch.objects.count() == 1


@pytest.mark.parametrize(
    ("kind", "text"), [("notice", "{amount} {payby}"), ("notice", "Pay up"), ("reminder", "{shut_off}")]
)
def test_wording_that_would_print_wrong_is_refused(kind, text):
    with pytest.raises(ValidationError):
        NoticeWording(kind=kind, language="en", title="Notice", text=text).clean()


def test_lengthening_a_step_in_setup_withdraws_what_it_no_longer_allows(office, client):
    _, order = office.ordered()
    client.force_login(office.clerk)
    at = list(CollectionStep.objects.values_list("kind", flat=True)).index("shut_off")
    do(client, "/admin/billing/collectionpolicy/1/change/", **{f"steps-{at}-days": 90})
    order.refresh_from_db()
    assert order.status == "withdrawn"


def test_the_person_in_the_field_sees_a_withdrawal_but_not_its_private_cause(office, client):
    service, order = office.ordered()
    url = f"/staff/orders/{order.pk}/"
    worker = make_staff(FIELD_STAFF)
    assert "Still to be shut off" in read(client, worker, url) and "call 555-0100" in read(
        client, worker, "/staff/orders/print/"
    )
    client.force_login(make_staff(CUSTOMER_SERVICE))
    do(client, f"/staff/past-due/accounts/{service.account_id}/protect/", kind="medical", note="Dialysis")
    protection = service.account.protections.get()
    assert protection.through == office.today + timedelta(days=30)
    assert client.post(f"/staff/past-due/protections/{protection.pk}/end/").status_code == 403
    client.force_login(worker)
    assert "Do not shut off" in client.get(url, headers={"HX-Request": "true"}).text
    pages = [
        "/staff/orders/",
        url,
        f"/staff/past-due/accounts/{service.account_id}/",
        f"/account/{service.account_id}/",
    ]
    seen = " ".join(read(client, office.clerk, page) for page in [*pages, "/staff/record/"]).lower()
    assert "more time" in seen and "medical" not in seen and "dialysis" not in seen
    assert "Dialysis" in read(client, make_staff(ASSISTANCE), pages[2])
    assert "medical certificate" in read(client, make_customer(service.account), "/")
    assert "medical" not in read(client, make_customer(service.account, role="viewer"), "/")


def test_the_dashboard_says_what_comes_next_and_a_plan_of_ones_own_stops_it(office, client):
    office.adopt("texas")
    Utility.objects.update(online_plan_installments=3, online_plan_dollars=103)
    service = office.billed("2026-10-23")
    customer = make_customer(service.account)
    office.go_to("2026-11-14")
    assert "will not be shut off before Nov 30, 2026" in read(client, customer, "/")
    office.give("notice", "2026-11-14")
    assert "can be shut off from Nov 30, 2026 Pay $102.90 by Nov 29, 2026 to stop it" in read(
        client, customer, "/"
    )
    office.go_to("2026-11-30")
    client.force_login(office.clerk)
    do(client, f"/staff/past-due/cases/{service.cases.get().pk}/approve/", checked="on")
    do(client, f"/staff/orders/{service.orders.get().pk}/")
    assert "The water is off" in read(client, customer, "/")
    plan = f"/account/{service.account_id}/help/plan/"
    assert send(client, plan, count=4).status_code == 200
    assert send(client, plan, count=3, expect_cents=1).url == plan and not service.account.plans.exists()
    do(client, plan, count=3)
    assert "on our way to turn it back on" in read(client, customer, "/")
    assert "Your installment plan Dec 14, 2026 $34.30" in read(client, customer, plan)
    client.force_login(make_customer(service.account, role="viewer"))
    for page in ("plan", "budget", "assistance"):
        assert client.get(f"/account/{service.account_id}/help/{page}/").status_code == 403


def test_an_application_is_read_only_by_those_who_handle_it(office, client):
    service, order = office.ordered()
    Program.objects.create(name="Customer credit", months=24)
    client.force_login(make_customer(service.account))
    for income in ("$3,100", "$31,415"):
        do(client, f"/account/{service.account_id}/help/assistance/", people=4, yearly_income=income)
    client.logout()
    order.refresh_from_db()
    asked = service.requests.get()
    assert (
        order.status == "withdrawn"
        and not AuditEvent.objects.filter(description__icontains="assistance").exists()
    )
    for page in ("/staff/requests/", f"/account/{service.account_id}/requests/"):
        assert asked.number not in read(client, office.clerk, page)
    assert client.get(f"/staff/requests/{asked.pk}/").status_code == 404
    assert "$31,415.00" in read(client, make_staff(ASSISTANCE), f"/staff/requests/{asked.pk}/")
    do(client, f"/staff/programs/accounts/{service.account_id}/enroll/")
    enrollment = service.account.enrollments.get()
    assert (enrollment.people, str(enrollment.through), service.requests.get().status) == (
        4,
        "2028-11-29",
        "done",
    )
    assert "Customer credit" not in read(client, office.clerk, f"/staff/money/accounts/{service.account_id}/")


def test_one_tenant_stops_and_the_next_starts_without_a_phone_call(office, client):
    service = office.billed("2026-10-02")
    client.force_login(make_customer(service.account))
    stop = f"/account/{service.account_id}/requests/new/stop/"
    assert "next 90 days" in send(client, stop, day="2026-10-01", message="PO Box 9").text
    do(client, stop, day="2026-10-20", message="PO Box 9")
    client.logout()
    newcomer = {
        "address": service.address,
        "start": "2026-10-20",
        "name": "Ann",
        "phone": "202-555-0101",
        "email": "a@example.org",
    }
    for _ in range(2):
        do(client, "/start/", **newcomer)
    client.force_login(office.clerk)
    do(client, f"/staff/orders/services/{service.pk}/new/")
    assert "Oct 20, 2026" in service.requests.get().answer
    start = f"/staff/orders/start/{StartRequest.objects.get().pk}/"
    do(client, start, place=service.pk)
    assert "already" in send(client, start, place=service.pk).text and Account.objects.count() == 2
    office.go_to("2026-10-20")
    client.force_login(make_staff(FIELD_STAFF))
    url = f"/staff/orders/{service.orders.get(kind='move_in').pk}/"
    assert "lower than the last reading" in send(client, url, {f"reading_{service.meter.pk}": 5}).text
    do(client, url, **{f"reading_{service.meter.pk}": 15})
    service.account.refresh_from_db()
    assert live_bills(service)[-1].final and service.account.address == "PO Box 9"
    assert (
        Service.objects.get(end=None).account.name == "Ann"
        and not ServiceOrder.objects.filter(status="open").exists()
    )
    assert_settled("2026-10-20")


def test_strangers_can_ask_to_start_only_so_often(office, client):
    asked = {"address": "1 Elm St", "start": office.today, "phone": "202-555-0101", "email": "a@example.org"}
    answers = [send(client, "/start/", name=f"Ann {number}", **asked).status_code for number in range(6)]
    assert answers == [302] * 5 + [200]
    client.force_login(office.clerk)
    do(
        client,
        f"/staff/orders/start/{StartRequest.objects.first().pk}/",
        place="none",
        reason="No such place",
    )
    assert StartRequest.objects.filter(closed_at=None).count() == 4


def test_a_reread_and_an_exchange_reach_billing(office, client):
    service = office.billed("2026-10-02")
    client.force_login(office.clerk)
    reading = f"reading_{service.meter.pk}"
    for kind in ("reread", "exchange", "move_out"):
        do(client, f"/staff/orders/services/{service.pk}/new/", kind=kind)
    assert "already open" in send(client, f"/staff/orders/services/{service.pk}/new/", kind="reread").text
    reread, exchange, move_out = (f"/staff/orders/{order.pk}/" for order in service.orders.order_by("pk"))
    do(client, f"{reread}assign/", assigned_to=office.clerk.pk)
    assert text_of(client.get("/staff/orders/?show=mine")).count(service.address) == 1
    do(client, reread, on="2026-10-01", **{reading: 8})
    assert "Data behind 1 issued bill was corrected" in read(
        client, office.clerk, f"/staff/accounts/{service.account_id}/"
    )
    doubted = send(client, exchange, {reading: 900, "number": "NEW"})
    assert "High" in doubted.text and sent_again(client, doubted).status_code == 302
    assert service.installations.get(end=None).meter == Meter.objects.get(number="NEW")
    do(client, f"{move_out}withdraw/", reason="Staying")
    with pytest.raises(Refused, match="was withdrawn"):
        office.close(service.orders.get(kind="move_out"), readings={1: Decimal(1)})
    with pytest.raises(Refused, match="past-due page"):
        make_order(service, "shut_off", due_on=office.today, actor=None)
