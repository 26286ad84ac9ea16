"""A home with water at $20 and $5 a CCF, sewer at $10 and $3 a CCF, and trash at $80."""

from datetime import date
from decimal import Decimal

from django.test import Client

from billing.models import MeterInstallation, Service
from billing.models.alerts import LeakAlert
from billing.models.assistance import Benefit, Program
from billing.models.contacts import Contact
from billing.services.common.channels.deliveries import deliver_messages
from billing.services.common.mail import announce_statements
from billing.services.common.mail_delivery import deliver_mail
from billing.services.insight.leak_watch import watch_block
from billing.services.insight.own_alerts import watch_own_alerts
from billing.services.ledger.overdue import account_blocks
from tariffs.models import Schedule
from tests.billing.by_hand import on
from tests.factories import add_intervals, make_customer
from tests.pages import Page
from tests.tariffs.publishing import publish_schedule

PHONE = "+12025550142"
CCF = {"name": "ccf", "measure": "use", "params": {"unit": "ccf"}}
BASE = {"code": "base", "kind": "fixed", "label": "Sewer base", "price": "10"}
FLOW = {"code": "flow", "kind": "per_unit", "label": "Sewer use", "quantity": "ccf", "price": "3"}
SEWER = {"inputs": [CCF], "charges": [BASE, FLOW], "payment": {"due_days": 21}}


def household(town, sewer=SEWER, **options):
    home = town.home(**options)
    schedule = Schedule.objects.filter(code="sewer").first() or publish_schedule("sewer", sewer)
    place = {"account": home.account, "address": home.address, "start": home.start}
    home.sewer = Service.objects.create(number=f"{home.number}S", schedule=schedule, **place)
    MeterInstallation.objects.create(service=home.sewer, meter=home.meter, start=home.start, role="shared")
    home.trash = town.add_trash(home)
    return home


def half_off_water(home):
    program = Program.objects.create(name="Helping Hand", name_es="Mano Amiga", takes_applications=True)
    charges = [f"{home.schedule_id}:base", f"{home.schedule_id}:use"]
    Benefit.objects.create(program=program, charges=charges, start=date(2026, 1, 1), percent=Decimal(50))
    return program


def flows(home, start, end, gallons_an_hour):
    add_intervals(home.meter, on(start), on(end), value=gallons_an_hour)


def uses_daily(home, start, end, gallons):
    add_intervals(home.meter, on(start), on(end), minutes=1440, value=gallons)


def leaking(home, since="01-01", flow=5, **fields):
    figures = {"first_flow": flow, "flow": flow, "usual": 0, "since": on(since), "raised_on": on(since)}
    return LeakAlert.objects.create(service=home, kind="continuous", **figures, **fields)


def watch(town, day):
    town.on(day)
    for first in account_blocks():
        watch_block(first, town.today)
        watch_own_alerts(first, town.today)


def texted(home, phone=PHONE):
    return Contact.objects.create(account=home.account, name="Pat", phone=phone, texts="on")


def post_goes():
    announce_statements()
    deliver_messages()
    deliver_mail()


def opens(town, home, path="", **query):
    """Open one of the account's pages as its owner."""
    if not hasattr(home, "browser"):
        home.browser = Client()
        home.owner = make_customer(home.account)
    if "_auth_user_id" not in home.browser.session.load():  # A login lasts days, and a test weeks.
        home.browser.force_login(home.owner)
    url = path if path.startswith("/") else f"/account/{home.account_id}/{path}"
    return Page(home.browser.get(url, query or None))
