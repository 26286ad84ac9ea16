"""Work for the clerk: exceptions, a rebill, moves, debts and requests."""

from datetime import timedelta
from decimal import Decimal

from billing.demo import habits
from billing.demo.town import Payer, Town
from billing.models import Meter, Service
from billing.services.contracts.frequency import review_frequency
from billing.services.customers.requests import submit_request
from billing.services.issuing import rebilling
from billing.services.ledger.agreements import agree_plan
from billing.services.meters.reads import enter_read
from billing.services.records import moves
from billing.services.records.accounts import add_note


def stage(town: Town) -> None:
    _exceptions(town)
    _correction(town, months_ago=3, rebilled=True)
    _correction(town, months_ago=1, rebilled=False)
    _check_read(town)
    _held_first_bill(town)
    _move(town)
    _debts(town)
    _requests(town)
    laundry = town.service(
        town.account("Egret Linen Works"),
        cycle="South",
        customer_class="other",
        meter_size="3",
        cycle_months=2,
    )
    town.meter(laundry, habits.seasonal(town.chance, 6500, 500), months=2)
    town.on(town.today, lambda: review_frequency(town.today))


def _home(town: Town, payer: Payer = Payer.PROMPT) -> Service:
    return town.service(town.account(payer=payer))


def _misread(town: Town, meter: Meter, months_ago: int, by: int) -> Decimal:
    """Spoils a read, and returns its true value."""
    day = town.read_dates()[-1 - months_ago]
    at, read = next(
        (at, read) for at, read in enumerate(town.reads) if (read.meter_id, read.date) == (meter.pk, day)
    )
    town.reads[at] = read._replace(reading=read.reading + by)
    return read.reading


def _exceptions(town: Town) -> None:
    chance, reads = town.chance, town.read_dates()
    town.meter(_home(town), habits.household(chance), until=reads[-2])
    _misread(town, town.meter(_home(town), habits.household(chance)), 0, -90)
    _misread(town, town.meter(_home(town), habits.household(chance)), 0, 900)
    town.meter(_home(town), lambda day: 240 * (day < reads[-4]))


def _correction(town: Town, *, months_ago: int, rebilled: bool) -> None:
    service, read_on = _home(town), town.read_dates()[-1 - months_ago]
    meter = town.meter(service, habits.seasonal(town.chance, 420, 200))
    true, noticed = (
        _misread(town, meter, months_ago, 9),
        read_on + timedelta(days=20) if rebilled else town.today,
    )

    def correct() -> None:
        reason = "The meter was misread."
        enter_read(meter, read_on, true, correct=True, reason=reason, today=noticed, actor=town.clerk)
        if rebilled:
            rebilling.rebill(
                rebilling.stale_scope([service.account_id]), reason=reason, today=noticed, actor=town.clerk
            )

    town.on(noticed, correct)


def _check_read(town: Town) -> None:
    """A customer doubted a bill, and the meter was read again six days into the next period."""
    meter = town.meter(town.service(town.account("Plover Street Bakery")), habits.household(town.chance))
    before = next(r for r in town.reads if (r.meter_id, r.date) == (meter.pk, town.read_dates()[-2]))
    town.reads.append(before._replace(date=before.date + timedelta(days=6), reading=before.reading + 1))


def _held_first_bill(town: Town) -> None:
    """A new tenant's first read has a wrong digit, and only the place's earlier use can show it."""
    leaving, reads = _home(town), town.read_dates()
    meter = town.meter(leaving, habits.household(town.chance), until=reads[-2])
    day, last = reads[-2] + timedelta(days=8), town.reads[-1]
    handed_over = {meter.pk: last.reading + 2}
    town.reads.append(last._replace(date=reads[-1], reading=(last.reading + 308) % 10**meter.dials))
    arriving = town.account(address=leaving.address)

    def move() -> None:
        moves.move_out(leaving, day, handed_over, today=day, actor=town.clerk)
        number = f"{arriving.number}-1"
        moves.move_in(leaving, arriving, day, handed_over, number=number, today=day, actor=town.clerk)

    town.on(day, move)


def _move(town: Town) -> None:
    leaving, reads = _home(town), town.read_dates()
    meter, day = town.meter(leaving, habits.household(town.chance), until=reads[-1]), town.days_ago(1)
    final = {meter.pk: town.reads[-1].reading + 2}
    arriving = town.account(address=leaving.address)

    def move() -> None:
        moves.move_out(leaving, day, final, today=day, actor=town.clerk)
        moves.move_in(
            leaving, arriving, day, final, number=f"{arriving.number}-1", today=day, actor=town.clerk
        )

    town.on(day, move)


def _debts(town: Town) -> None:
    behind, planned = _home(town), _home(town)
    for service in (behind, planned):
        town.meter(service, habits.household(town.chance))
        town.stops_paying[service.account_id] = town.days_ago(130)
    day = town.days_ago(4)

    def agree() -> None:
        first_due_on, reason = day + timedelta(days=14), "Between jobs."
        agree_plan(
            planned.account,
            instalments=6,
            first_due_on=first_due_on,
            reason=reason,
            today=day,
            actor=town.clerk,
        )
        add_note(behind.account, "Left a phone message about the balance.", actor=town.clerk)

    town.on(day, agree)


def _requests(town: Town) -> None:
    def ask() -> None:
        login = town.logins["business"]
        service = Service.objects.filter(account__accesses__user=login).earliest("pk")
        message = "We were closed for a week. Why is this bill no lower?"
        submit_request(
            service,
            "question",
            bill=service.bills.latest("end"),
            message=message,
            actor=login,
            today=town.today,
        )

    town.on(town.today, ask)
