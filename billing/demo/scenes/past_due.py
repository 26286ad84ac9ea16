"""A home at each step of California's process, and homes on each program."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from billing.demo import habits
from billing.demo.town import Town
from billing.models import Account, Service
from billing.models.assistance import Benefit, Program
from billing.models.deposits import DepositRule
from billing.models.fees import Fee
from billing.models.orders import ServiceOrder
from billing.models.past_due import Case, CollectionStep, Protection, Step
from billing.models.requests import StartRequest
from billing.services.ledger.balances import balance_cents
from billing.services.money.payments import NewPayment, record_payment
from billing.services.orders.closing import Found, close_order
from billing.services.orders.ordering import make_order
from billing.services.orders.starting import ask_to_start
from billing.services.past_due import notices, presets, sweeping
from billing.services.past_due.protections import protect
from billing.services.past_due.reviewing import review
from billing.services.past_due.shutting_off import approve_shut_off, required_rules
from billing.services.programs import assistance, budgets, deposits

# Each stopped paying long ago, and differs in how far the office has taken it.
HOMES = {
    "Needs A Notice": (),
    "Has A Notice": (3,),
    "Has A Hanger": (12, 1),
    "Can Be Shut Off": (32, 18),
    "Has A Certificate": (32, 18),
    "Is Shut Off": (40, 28),
    "Has Paid To Reconnect": (40, 28),
}


def stage(town: Town) -> None:
    presets.adopt("california", actor=town.clerk, queue=False)
    CollectionStep.objects.filter(kind=Step.RECONNECT).update(fee=Fee.objects.get(name="Reconnection fee"))
    accounts = {}
    for state, days_ago in HOMES.items():
        service = _home(town, f"Example {state}", login="behind" if state == "Has A Notice" else "")
        accounts[state] = account = service.account
        town.stops_paying[account.pk] = town.days_ago(170)
        for step, ago in zip((Step.NOTICE, Step.HANGER), days_ago, strict=False):
            _on(town, ago, partial(_give, town, account, step))
    for state in ("Is Shut Off", "Has Paid To Reconnect"):
        for ago in range(14, 0, -1):
            _on(town, ago, partial(_shut_off_when_allowed, town, accounts[state]))
    _on(town, 0, partial(_pay_up, accounts["Has Paid To Reconnect"]))
    certified = accounts["Has A Certificate"]
    through = town.today + timedelta(days=30)
    _on(
        town,
        2,
        lambda day: protect(certified, Protection.Kind.MEDICAL, through=through, today=day, actor=town.clerk),
    )
    _programs(town)
    _requests(town)
    _on(town, 0, sweeping.sweep)


def _home(town: Town, name: str, login: str = "") -> Service:
    service = town.service(town.account(name, login=login))
    town.meter(service, habits.seasonal(town.chance, 160, 220), dials=4)
    return service


def _on(town: Town, days_ago: int, action: Callable[[date], object]) -> None:
    town.on(town.days_ago(days_ago), partial(action, town.days_ago(days_ago)))


def _give(town: Town, account: Account, step: str, day: date) -> None:
    [situation] = review([account.pk], required_rules(), day)
    assert situation.case
    batch = notices.make_batch(step, today=day, actor=town.clerk, cases=[situation.case.pk])
    notices.confirm_batch(batch, day, today=day, actor=town.clerk)


def _shut_off_when_allowed(town: Town, account: Account, day: date) -> None:
    [situation] = review([account.pk], required_rules(), day)
    if situation.position.allows(Step.SHUT_OFF, day):
        order = approve_shut_off(
            Case.objects.get(account=account, closed_on=None), today=day, actor=town.clerk
        )
        close_order(order, Found(day), today=day, actor=town.clerk)


def _pay_up(account: Account, day: date) -> None:
    record_payment(
        NewPayment(account.pk, Decimal(balance_cents(account.pk)) / 100, day, "", "cash"), today=day
    )


def _programs(town: Town) -> None:
    DepositRule.objects.create(pk=1, flat=120, parts=3, interest_percent=2)
    program = Program.objects.create(
        name="Customer credit",
        name_es="Descuento por bajos ingresos",
        who_qualifies="For households under twice the federal poverty level. Basic use costs half.",
        who_qualifies_es="Para hogares bajo el doble del nivel de pobreza. El uso básico cuesta la mitad.",
        means_low_income=True,
        months=24,
    )
    retail = town.schedules["retail"]
    water = [f"{retail.pk}:{code}" for code in ("service", "water")]
    Benefit.objects.create(
        program=program, charges=water, percent=50, gallons_a_person=1050, start=town.days_ago(900)
    )
    helped = _home(town, "Example Has Assistance").account
    through = town.today + timedelta(days=45)
    assistance.enroll(helped, program, people=3, start=town.days_ago(680), through=through, actor=town.clerk)
    leveled = _home(town, "Example Has A Budget", login="budget").account
    _on(town, 200, lambda day: budgets.join_budget(leveled, today=day, actor=town.clerk))
    holder = _home(town, "Example Has A Deposit").account
    _on(
        town,
        20,
        lambda day: deposits.require_deposit(holder, Decimal(120), parts=3, today=day, actor=town.clerk),
    )


def _requests(town: Town) -> None:
    service = _home(town, "Example Has An Order")
    make_order(
        service,
        ServiceOrder.Kind.REREAD,
        due_on=town.today,
        instructions="Dog in the yard.",
        actor=town.clerk,
    )
    start = town.today + timedelta(days=10)
    asked = StartRequest(
        name="Example Newcomer",
        email="new@example.org",
        phone="(555) 555-0142",
        address=service.address,
        start=start,
    )
    ask_to_start(asked, today=town.today)
