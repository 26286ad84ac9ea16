"""Sets up the utility, with settings that vary by seed, and its first customers."""

from datetime import date, timedelta
from decimal import Decimal
from random import Random

from billing.logins.models import User
from billing.metering.dates import add_months
from billing.models import Account, AccountAccess, BillingCycle, ImportedBill, Meter, Service, Utility
from billing.models import MeterInstallation as Installation
from billing.models.assistance import Program
from billing.models.deposits import DepositRule
from billing.models.fees import Fee
from billing.models.past_due import CollectionStep
from billing.nacha.records import BankAccount
from billing.roles import ASSISTANCE, BILLING_CLERK
from billing.services.collecting.bank_numbers import seal_bank
from billing.services.collecting.guests import pay_code
from billing.services.customers.tokens import create_token
from billing.services.issuing.runs import start_run
from billing.services.meters.reads import enter_read
from billing.services.past_due import presets
from billing.services.past_due.supplies import Answer, confirm_supplies
from tariffs.models import Schedule
from tariffs.services import load_shipped
from tests.factories import make_staff
from tests.simulation import works
from tests.simulation.actions import autopay, programs, rates
from tests.simulation.people import Customer, Habit, Place, Source, Stay
from tests.simulation.rates import DISCOUNT_PERCENT, SUPPLIES, Prices, Rates
from tests.simulation.window import Window
from tests.simulation.words import spoken

STATES = ["california", "texas", "wisconsin", "wisconsin", "texas", ""]
HABITS = {
    Habit.ON_TIME: 11,
    Habit.TWICE: 1,
    Habit.LATE: 2,
    Habit.IN_PART: 2,
    Habit.NEVER: 3,
    Habit.NO_TRASH: 1,
}
SOURCES = {Source.MAIL: 10, Source.HOME: 2, Source.PAY_PAGE: 1, Source.PAPER: 2, Source.STUB: 1}
LATE_TERMS = [
    {"late_flat": "10", "late_once": True},
    {"late_percent": "10", "late_minimum": "5", "late_once": True},
    {"late_percent": "1.5"},
    {"late_flat": "5", "late_percent": "1", "grace_days": 3},
]
DUE_TERMS = [{"due_days": 21}, {"due_days": 16, "working_day": True}, {"due_days": 30}, {"due_day": 25}]
TERMS_IN_WORDS = {
    "due_days": "due in {} days",
    "due_day": "due on day {} of the month",
    "working_day": "on a working day",
    "late_flat": "a late charge of ${}",
    "late_percent": "a late charge of {}%",
    "late_minimum": "of at least ${}",
    "late_once": "only once",
    "grace_days": "after {} days of grace",
}
RATES_BEGIN = date(2020, 1, 1)


def first_day(chance):
    """Choose one after the pumping schedule's first rates."""
    return date(2026, 1, 2) + timedelta(days=chance.randrange(500))


def found(town, accounts):
    town.clerk = make_staff(BILLING_CLERK, ASSISTANCE)
    town.window = Window(town, town.clerk, create_token(town.clerk, "Checks"))
    _set_policies(town)
    _publish_rates(town)
    town.cycles = [
        BillingCycle.objects.create(
            name=f"Read on day {day}",
            read_day=day,
            bill_after_days=town.chance.randint(1, 4),
            estimate=town.chance.random() < 0.3,
        )
        for day in (town.chance.randint(1, 14), town.chance.randint(15, 31))
    ]
    for kind in town.chance.sample(works.KINDS, min(accounts // 5, len(works.KINDS))):
        works.open_account(town, kind, new_customer(town))
    while len(town.customers) < accounts:
        _first_household(town)
    start_run(through=town.today, **town.now)


def new_customer(town):
    number = f"{1001 + len(town.customers)}"
    chance = Random(f"{town.seed} {number}")
    habit = draw_habit(chance)
    [source] = chance.choices(list(SOURCES), SOURCES.values())
    customer = Customer(town, 0, number, None, "", chance, habit, source)
    address = f"resident{number}@example.org"
    account = Account.objects.create(
        number=number,
        name=f"Resident {number}",
        email=address if customer.has_email else "",
        address=f"Box {number}, Example, OR 97000",
    )
    customer.id = account.pk
    customer.pay_path = f"/pay/{pay_code(account.pk)}/"
    customer.login = User.objects.create_user(address)
    # The checks read pages through this login. A viewer gets no mail.
    AccountAccess.objects.create(
        user=customer.login, account=account, role="owner" if account.email else "viewer"
    )
    customer.days_early = chance.choice([0, 0, 0, 1, 5, 15])
    customer.on_time_since = town.today if habit in (Habit.ON_TIME, Habit.TWICE) else None
    customer.has_always_paid_for_water = habit is Habit.NO_TRASH
    town.customers.append(customer)
    town.by_id[account.pk] = customer
    town.by_number[number] = customer
    town.note(customer, f"A new customer {habit.value}, and goes by {source.value}.")
    return customer


def draw_habit(chance):
    return chance.choices(list(HABITS), HABITS.values())[0]


def new_home(town, customer):
    """Build a house, and start its services today."""
    chance = Random(f"{town.seed} place {len(town.places)}")
    address = f"{len(town.places) + 1} Elm St, Example, OR 97000"
    place = Place(address, chance.choice(town.cycles), chance, daily_use=chance.uniform(0.1, 0.9))
    supplies = chance.choice([SUPPLIES, SUPPLIES, SUPPLIES[:2], SUPPLIES[:1]])
    supplies = SUPPLIES if customer.habit is Habit.NO_TRASH else supplies
    return connect(town, customer, place, supplies)


def connect(town, customer, place, schedules, unit="ccf"):
    """Install a new meter, which the first of these schedules owns and sewer shares."""
    meter = Meter.objects.create(number=f"M{len(town.places)}", unit=unit, dials=8)
    place.meter_id = meter.pk
    place.passed[town.today] = 0
    place.offset = place.chance.randrange(5000)
    place.read_days.append(town.today)
    town.places.append(place)
    services = {}
    for code in schedules:
        service = Service.objects.create(
            number=f"P{len(town.places)}-{code}",
            account_id=customer.id,
            address=place.address,
            schedule=Schedule.objects.get(code=code),
            cycle=place.cycle,
            start=town.today,
        )
        services[code] = service.pk
        if code != "trash":
            role = Installation.Role.SHARED if code == "sewer" else Installation.Role.OWN
            Installation.objects.create(service=service, meter=meter, start=town.today, role=role)
    enter_read(meter, town.today, Decimal(place.offset), **town.now)
    return begin_stay(town, customer, place, town.today, services)


def begin_stay(town, customer, place, start, services):
    stay = Stay(customer, place, start, services)
    customer.stays.append(stay)
    place.stays.append(stay)
    town.by_service.update(dict.fromkeys(services.values(), stay))
    town.note(customer, f"They have {', '.join(services)} at {place.address} from {spoken(start)}.")
    return stay


def _set_policies(town):
    chance = town.chance
    town.state = chance.choice(STATES)
    utility = Utility(
        pk=1,
        phone="555-0100",
        offers_turn_off=True,
        offers_trash_pause=True,
        address="1 Main St",
        bank_routing="123456780",
        company_id="1234567890",
        payment_order=chance.choice(["oldest", "oldest", "current", "pro_rata"]),
        returned_payment_fee=chance.choice([0, 25, 25]),
        draft_retries=chance.randint(0, 2),
        card_fee=chance.choice([0, 2]),
        offers_budget_billing=True,
        online_plan_installments=6,
        leak_months_between=3,
    )
    town.has_balanced_files = town.seed % 2 == 0
    if town.has_balanced_files:
        utility.sealed_bank = seal_bank(BankAccount("123456780", "990011"))
    utility.save()
    rule = DepositRule(
        pk=1,
        required_of=chance.choice(["", "everyone"]),
        after_shut_off=chance.random() < 0.5,
        basis=chance.choice(DepositRule.Basis.values),
        parts=chance.choice([1, 3]),
        interest_percent=chance.choice([0, 2]),
        credits_interest_yearly=chance.random() < 0.5,
        clean_months=chance.choice([0, 6, 12]),
    )
    rule.save()
    town.fee = Fee.objects.create(name="Trip charge", amount=20, days_to_pay=chance.choice([0, 30]))
    if town.state:
        presets.adopt(town.state, actor=None, queue=False)
        CollectionStep.objects.filter(kind__in=chance.sample(["notice", "shut_off", "reconnect"], 2)).update(
            fee=town.fee
        )
    process = town.state.capitalize() or "no"
    town.note(
        None, f"The utility has {process} past-due process, and the payment order '{utility.payment_order}'."
    )


def _in_words(terms):
    return ", ".join(TERMS_IN_WORDS[name].format(value) for name, value in terms.items())


def _publish_rates(town):
    chance = town.chance
    due = chance.choice(DUE_TERMS)
    late = chance.choice(LATE_TERMS)
    trash = chance.choice([due, due, {"due_days": 12}])
    town.rates = Rates({"water": due | late, "sewer": due, "trash": trash})
    town.note(None, f"Water's terms are {_in_words(due | late)}. Trash is {_in_words(trash)}.")
    load_shipped()
    for supply, prices in zip(SUPPLIES, [Prices(2000, 500), Prices(1500, 325), Prices(2850, 0)], strict=True):
        rates.publish(town, supply, RATES_BEGIN, prices)
    schedules = Schedule.objects.filter(code__in=SUPPLIES)
    confirm_supplies({each.pk: Answer(each.code, {}) for each in schedules}, actor=town.clerk)
    town.program = Program.objects.create(name="Care", means_low_income=True)
    base = f"{schedules.get(code='water').pk}:base"
    town.program.benefits.create(charges=[base], percent=DISCOUNT_PERCENT, start=RATES_BEGIN)


def _first_household(town):
    """Give it last year's bills from the system before, and perhaps what it had there."""
    customer = new_customer(town)
    stay = new_home(town, customer)
    ccf = round(stay.place.daily_use * 33)
    ends = [add_months(town.today, -ago) for ago in range(12)]
    ImportedBill.objects.bulk_create(
        ImportedBill(
            service_id=service_id,
            start=add_months(end, -1),
            end=end,
            usage=0 if supply == "trash" else 748 * ccf,
            usage_unit="" if supply == "trash" else "gal",
            total_cents=town.rates.cents_for(supply, add_months(end, -1), end, ccf),
        )
        for supply, service_id in stay.services.items()
        for end in ends
    )
    for share, action in (
        (0.5, autopay.start_autopay),
        (0.3, programs.join_budget),
        (0.25, programs.get_assistance),
    ):
        if customer.chance.random() < share:
            town.do(action, town, customer)
