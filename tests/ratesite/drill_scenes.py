"""What happens in the town of the recovery drill. Each scene runs in a process of that site's."""

from datetime import timedelta
from decimal import Decimal

from django.test import Client
from django.utils import timezone

from billing.models import Account
from billing.roles import BILLING_CLERK
from billing.services.collecting import card_debits
from billing.services.collecting.checkout import start_payment
from billing.services.collecting.providers.choosing import current_provider
from billing.services.common.mail import skip_announcements
from billing.services.ledger.balances import balance_cents
from billing.services.money.adjustments import adjust
from billing.tasks.collecting import catch_up_payments
from tests.billing.collecting.paying import enroll, mails
from tests.billing.collecting.scripted import make_autopay
from tests.factories import add_reads, bill_through, make_account, make_service, make_staff

TODAY = timezone.localdate()
READ_ON = TODAY - timedelta(days=22)
START = READ_ON - timedelta(days=30)


def found():
    for number in range(6):
        service = make_service(account=make_account(number=str(number)), start=START, customer_class="other")
        add_reads(service.meter, {START: 0, READ_ON: 10})
        if number < 4:
            enroll(service, on=START)
    bill_through(READ_ON)
    skip_announcements()
    adjust(service.account, Decimal("501.67"), reason="A repair", today=TODAY, actor=None)


def save_card(customer_ref, card_ref):
    refs = {"customer_ref": customer_ref, "card_ref": card_ref, "provider": current_provider().name}
    make_autopay(Account.objects.get(number="4"), cap_cents=5000, **refs)


def enroll_again():
    enroll(Account.objects.get(number="0").services.get(), on=START)


def pay_as_guest():
    terms = {"cents": 60457, "method": "card", "fee_shown": 0, "payer": None, "today": TODAY}
    print(start_payment(current_provider(), Account.objects.get(number="5"), **terms))


def collect_cards():
    card_debits.start_card_debits(current_provider(), TODAY)
    card_debits.send_card_debits(current_provider(), today=TODAY)


def collect():
    collect_cards()
    catch_up_payments()


def balances():
    print([balance_cents(account.pk) for account in Account.objects.order_by("number")])


def sign_in():
    client = Client()
    client.force_login(make_staff(BILLING_CLERK))
    print(client.cookies["sessionid"].value)


def read_mail():
    print(mails("autopay_started"))
