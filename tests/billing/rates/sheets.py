"""A rate analyst at the guided page, and the customers whom the sheet bills."""

from datetime import date

from billing.models.assistance import Benefit, Enrollment, Program
from billing.roles import TARIFF_ADMIN
from tariffs.models import Schedule, TariffVersion
from tests.factories import add_reads, bill_through, live_bills, make_service, make_staff
from tests.pages import Page, filled_in, form_of, send
from tests.tariffs.test_guide import metered, rows, water

START = "/admin/tariffs/tariffversion/new/"
BASE = water(("4",), base="50")
TRASH = BASE | rows("flat", "name price", ("Trash", "18"))
SHOPS = metered("c2.water", ("7.02",), base="80") | {"c1.name": "Homes", "c2.name": "Shops"}


def url(version, page):
    return f"/admin/tariffs/tariffversion/{version.pk}/{page}/"


def newest():
    return TariffVersion.objects.latest("pk")


class Analyst:
    def __init__(self, client):
        self.client = client
        self.sign_in()

    def sign_in(self):
        """Call it again after the clock has moved past the end of a staff session."""
        self.client.force_login(make_staff(TARIFF_ADMIN))

    def enter(self, sheet, since="2025-01-01"):
        """Publishes a first sheet, as the schedule `town`."""
        assert send(self.client, START, sheet, name="Town", effective_from=since).status_code == 302
        self.publish(checked="on")

    def edit(self, changes, since="2026-02-01"):
        """Saves a draft from the newest rates, and returns the page that it is published from."""
        response = send(self.client, url(newest(), "guide"), changes, effective_from=since)
        assert response.status_code == 302, response.context["form"].errors
        return self.review()

    def remove_class(self, name, since="2026-02-01"):
        address = url(newest(), "guide")
        redrawn = send(self.client, address, remove=name)
        self.client.post(address, filled_in(form_of(redrawn), {"effective_from": since}))
        return self.review()

    def review(self):
        return Page(self.client.get(url(newest(), "publish")))

    def publish(self, answers=None, **fields):
        page = self.review().send(answers, **fields)
        assert newest().status == "published", page.messages
        return page

    def is_refused(self, **fields):
        self.review().send(**fields)
        return newest().status == "draft"


def customer(gallons=0, months=2, **terms):
    """Returns a service that uses so much in each month from January 2026."""
    service = make_service("town", start="2026-01-01", unit="gal", dials=9, **terms)
    add_reads(
        service.meter, {date(2026 + at // 12, at % 12 + 1, 1): gallons * at for at in range(months + 1)}
    )
    return service


def assist(service, *codes):
    """Takes half off these charges."""
    program, is_new = Program.objects.get_or_create(name="Lifeline")
    if is_new:
        charges = [f"{Schedule.objects.get(code='town').pk}:{code}" for code in codes]
        Benefit.objects.create(program=program, charges=charges, percent=50, start=date(2025, 1, 1))
    Enrollment.objects.create(account=service.account, program=program, start=date(2025, 1, 1))
    return service


def february(*services):
    """Issues the bills through February, and returns that month's totals."""
    bill_through("2026-03-01")
    bills = [[bill for bill in live_bills(service) if bill.end == date(2026, 3, 1)] for service in services]
    return [str(own[0].total) if own else "held" for own in bills]
