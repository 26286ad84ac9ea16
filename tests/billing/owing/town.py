"""A town in which features meet. Water is $20 and $5 a CCF, due in 21 days, with a $10 late charge."""

from datetime import timedelta
from decimal import Decimal
from io import BytesIO

from django.test import Client
from pypdf import PdfReader

from billing.documents import statement_pdf
from billing.metering.dates import add_months
from billing.models import ImportedBill, Service, Utility
from billing.models.outbox import Mail
from billing.services.collecting.bank_drafts import hand_out, make_bank_file
from billing.services.collecting.bank_returns import import_returns
from billing.services.common.mail_delivery import compose
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.late_charges import post_late_charges
from billing.services.ledger.standing import standing_of
from billing.services.money.reminders import send_reminders
from billing.services.programs.budgets import join_budget
from tests.billing.by_hand import on
from tests.billing.collecting.paying import bank_answer, debits_in, enroll, set_policy
from tests.billing.past_due.process import Office
from tests.factories import add_reads, bill_through, make_customer, make_service
from tests.forms import text_of
from tests.tariffs.publishing import publish_schedule

PAYMENT = {"due_days": 21, "late_flat": "10", "late_once": True}
WATER = {
    "inputs": [{"name": "ccf", "measure": "use", "params": {"unit": "ccf"}}],
    "charges": [
        {"code": "base", "kind": "fixed", "label": "Base", "price": "20"},
        {"code": "use", "kind": "per_unit", "label": "Use", "quantity": "ccf", "price": "5"},
    ],
    "payment": PAYMENT,
}
PICKUP = {"code": "pickup", "kind": "fixed", "label": "Trash pickup", "price": "80"}


class Town(Office):
    """Days are of 2026, as "02-15"."""

    def __init__(self, set_clock):
        super().__init__(lambda day: set_clock(on(day)))
        set_policy(offers_budget_billing=True, returned_payment_fee=25)
        publish_schedule("water", WATER)
        publish_schedule("trash", {"charges": [PICKUP], "payment": {"due_days": 21}})
        self.last_file = ""

    @property
    def why(self):
        return {"reason": "Asked", **self.now}

    def on(self, day):
        self._set_clock(day)

    def home(self, schedule="water", start="01-01", **options):
        service = make_service(schedule, start=on(start), **options)
        service.reading = 0
        add_reads(service.meter, {service.start: 0})
        return service

    def other_place(self, account, start, address="9 Other Road"):
        service = self.home(start=start, account=account)
        service.address = address
        service.save()
        return service

    def add_trash(self, water):
        return Service.objects.create(
            number=f"{water.number}T",
            account=water.account,
            address=water.address,
            schedule=publish_schedule("trash", None),
            start=water.start,
        )

    def bill(self, month, *services, ccf=16):
        """Reads on the first, and bills on the second. 16 CCF is $100."""
        self.on(f"{month:02}-02")
        for service in services:
            service.reading += ccf
            add_reads(service.meter, {on(f"{month:02}-01"): service.reading})
        bill_through(on(f"{month:02}-01"))
        return services[0].account.statements.latest("pk")

    def last_year(self, service, ccf=16):
        for ago in range(12):
            end = add_months(service.start, -ago)
            ImportedBill.objects.create(
                service=service,
                start=add_months(end, -1),
                end=end,
                usage=748 * ccf,
                usage_unit="gal",
                total_cents=2000 + 500 * ccf,
            )

    def on_budget(self, ccf=16):
        """Last year's $100 a month and 5% make a level amount of $105."""
        service = self.home()
        self.last_year(service, ccf)
        join_budget(service.account, **self.now)
        return service

    def on_autopay(self, service=None, limit=None):
        service = service or self.home()
        enroll(service, on=self.today, cap_cents=limit and limit * 100)
        return service

    def draft(self, day):
        """Makes the bank's file on the day before, and gives its debits in dollars."""
        self.on(on(day) - timedelta(days=1))
        file = make_bank_file(settles_on=on(day), today=self.today, actor=None)
        text = hand_out(file, actor=None) if file else ""
        self.last_file = text or self.last_file
        return [Decimal(cents) / 100 for cents in debits_in(text)]

    def bounce(self, code="R01", file=None):
        import_returns(bank_answer(file or self.last_file, code), today=self.today, actor=None)

    def night(self, day):
        self.on(day)
        post_late_charges(self.today)
        send_reminders(self.today)
        self.go_to(day)

    def standing(self, service):
        return standing_of(service.account_id, self.today)

    def to_pay(self, service):
        return [(f"{due.day:%m-%d}", due.purpose, due.cents / 100) for due in self.standing(service).dues]

    def balance(self, service):
        return balance_cents(service.account_id) / 100

    def late_bills(self, service):
        """The month of each statement whose bill has a late charge standing."""
        late = service.account.entries.filter(kind="late_charge", reversals=None).order_by("pk")
        return [entry.bill.statement.issued_on.month for entry in late]

    def browser_of(self, service):
        client = Client()
        client.force_login(make_customer(service.account))
        return client

    def office_browser(self):
        client = Client()
        client.force_login(self.clerk)
        return client

    def page(self, service, path="/"):
        return text_of(self.browser_of(service).get(path))

    def statement_page(self, statement):
        return self.page(statement, f"/statements/{statement.pk}/")


def pdf_text(statement):
    pages = PdfReader(BytesIO(statement_pdf(statement, "en"))).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def mail_text(statement):
    mail = Mail(account=statement.account, template="statement", statement=statement)
    return compose(mail, Utility.current(), []).body
