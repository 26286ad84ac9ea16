"""Each mistake that can be undone. It is given a home's stay, and returns false if it cannot be made."""

from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from billing.imports.options import Options
from billing.imports.run import import_file
from billing.models import Account, Bill, Meter, MeterInstallation, Service
from billing.models.droughts import DroughtSpell
from billing.services.collecting.bank_returns import import_returns
from billing.services.customers.schedules import change_schedule
from billing.services.customers.terms import set_terms
from billing.services.issuing.billing import bill_accounts
from billing.services.issuing.rebilling import rebill, stale_scope
from billing.services.issuing.runs import start_rebill_run, start_run
from billing.services.maintenance import save_record
from billing.services.onboarding import ServiceRow
from billing.services.records import moves
from billing.services.records.accounts import open_service
from billing.services.records.merging import merge_accounts
from billing.services.undoing.undoing import action_for_bill
from tariffs.models import Schedule
from tests.billing.collecting.paying import bank_answer

DAY = timedelta(days=1)
MISTAKES = []


def mistake(function):
    MISTAKES.append(function)
    return function


@mistake
def move_out(town, stay, chance):
    place = stay.place
    on = chance.choice([town.today, town.today - chance.randint(1, 50) * DAY, place.last_read_on])
    if on > max(stay.start, place.exchanged_on):
        readings = {} if on in place.read_days else {place.meter_id: Decimal(place.reading_on(on))}
        moves.move_out(_water(stay), on, readings, forwarding_address="1 Wrong Way", **town.now)
        return True


@mistake
def move_out_and_in(town, stay, chance):
    return move_out(town, stay, chance) and _move_in(town, stay, chance)


@mistake
def move_in(town, _, chance):
    empty = [place for place in town.places if place.is_home and not place.stay]
    return empty and _move_in(town, chance.choice(empty).stays[-1], chance)


@mistake
def exchange_meter(town, stay, chance):
    place = stay.place
    on = town.today - chance.choice([0, 0, 12, 40]) * DAY
    if on > max(stay.start, place.exchanged_on):
        placed = MeterInstallation.objects.get(meter=place.meter_id, role="own", end=None)
        readings = {"last_reading": Decimal(place.reading_on(on)), "first_reading": Decimal(0)}
        moves.exchange_meter(placed, Meter(number="WRONG", unit="ccf", dials=8), on, **readings, **town.now)
        return True


@mistake
def open_new_service(town, stay, chance):
    is_new = chance.random() < 0.5
    row = ServiceRow(
        "" if is_new else stay.customer.number,
        "",
        name="Nobody" if is_new else None,
        address="1 Wrong Way",
        schedule="water",
        start=town.today,
        meter="WRONG",
        unit="ccf",
    )
    return open_service(row, Decimal(0), new_account=is_new, fees=[town.fee], **town.now)


@mistake
def change_terms(town, _, chance):
    shops = [place for place in town.places if place.stay and "customer_class" in getattr(place, "terms", ())]
    for place in shops:
        since = town.today - chance.randint(0, 70) * DAY
        set_terms(place.service, {"meter_size": "4"}, effective_from=since, reason="Slip", actor=town.clerk)
        _perhaps_rebill(town, place.stay, chance)
    return shops


@mistake
def change_rate(town, stay, chance):
    since = town.today - chance.randint(0, 70) * DAY
    sewer = Schedule.objects.get(code="sewer")
    change_schedule(_water(stay), sewer, effective_from=since, reason="Slip", actor=town.clerk)
    _perhaps_rebill(town, stay, chance)
    return True


@mistake
def declare_drought(town, stay, chance):
    since = town.today - chance.randint(0, 70) * DAY
    if all(over <= since for _, over in town.rates.droughts):
        water = Schedule.objects.get(code="water")
        save_record(DroughtSpell(schedule=water, stage="1", start=since), actor=town.clerk)
        _perhaps_rebill(town, stay, chance)
        return True


@mistake
def merge(town, stay, chance):
    other = chance.choice(town.customers)
    merge_accounts(_account(stay.customer), _account(other), reason="Slip", **town.now)
    return True


@mistake
def run_too_soon(town, _, chance):
    through = town.today - chance.choice([0, 0, 5]) * DAY
    return start_run(through=through, estimate=chance.random() < 0.7, **town.now)


@mistake
def rebill_too_soon(town, stay, chance):
    if not stale_scope():
        return False
    if chance.random() < 0.5:
        return start_rebill_run(reason="Slip", **town.now)
    return rebill(stale_scope(), reason="Slip", **town.now)


@mistake
def issue_one_bill(town, _, chance):
    """Return the action itself, since one bill has none until it is undone."""
    last = Bill.objects.order_by("pk").last()
    just_read = [
        place.stay.customer for place in town.places if place.stay and place.last_read_on == town.today
    ]
    # A statement with other bills on it would stand, and be mailed.
    alone = [each for each in just_read if sum(len(stay.services) for stay in each.stays) == 1]
    for customer in alone if last else ():
        if not customer.stale_since and not _account(customer).exceptions.exists():
            bill_accounts([customer.id], through=town.today, today=town.today)
            if first := Bill.objects.filter(pk__gt=last.pk).order_by("start").first():
                return action_for_bill(first)
    return None


@mistake
def import_reads(town, _, chance):
    """Next month's, dated today. A run may bill them before anyone notices."""
    places = [
        place for place in town.places if place.is_home and place.stay and place.last_read_on < town.today
    ]
    rows = [(_meter(place), town.today, place.reading_on(town.today) + 9) for place in places]
    is_made = _import(town, "reads", "meter,date,reading", rows)
    if is_made and chance.random() < 0.6:
        start_run(through=town.today, **town.now)
    return is_made


@mistake
def import_corrected_reads(town, stay, chance):
    place = stay.place
    day = place.last_read_on
    rows = (
        [(_meter(place), day, place.reading_on(day) + 2)] if day > max(stay.start, place.exchanged_on) else []
    )
    is_made = _import(town, "reads", "meter,date,reading", rows, correct=True)
    if is_made:
        _perhaps_rebill(town, stay, chance)
    return is_made


@mistake
def import_payments(town, _, chance):
    payers = chance.sample(town.customers, min(len(town.customers), 5))
    rows = [
        (each.number, town.today - chance.choice([0, 4]) * DAY, chance.randint(5, 900)) for each in payers
    ]
    return _import(town, "payments", "account,date,amount", rows)


@mistake
def import_services(town, stay, chance):
    rows = [(number, name, f"{number}-X", "trash", town.today) for number, name in _old_and_new(stay)]
    return _import(town, "services", "account,name,service,schedule,start", rows)


@mistake
def import_deposits(town, stay, chance):
    return _import(town, "deposits", "account,amount,date", [(stay.customer.number, 150, town.today)])


@mistake
def import_autopay(town, stay, chance):
    rows = [(stay.customer.number, "123456780", "55599999")]
    return _import(town, "autopay", "account,routing,bank_account", rows, correct=True)


@mistake
def import_past_bills(town, stay, chance):
    end = stay.start - 400 * DAY
    rows = [(_water(stay).number, end - 30 * DAY, end, 99, "ccf", 500)]
    return _import(town, "past_bills", "service,start,end,usage,unit,total", rows)


@mistake
def import_intervals(town, stay, chance):
    day = town.today - DAY
    rows = [(_meter(stay.place), f"{day} 12:00", f"{day} 13:00", 500, "gal")]
    return _import(town, "intervals", "meter,start,end,quantity,unit", rows)


@mistake
def import_demand_history(town, _, chance):
    places = [place for place in town.places if place.stay and getattr(place, "schedule", "") == "wholesale"]
    rows = [(place.service.number, place.read_days[0] - DAY, 99999) for place in places]
    is_made = _import(town, "demand_history", "service,period_end,demand", rows)
    if is_made:
        _perhaps_rebill(town, places[0].stay, chance)
    return is_made


@mistake
def import_bank_returns(town, _, chance):
    """Another bank's, which names a debit of ours."""
    settled = [debit for debit in town.bank.debits if debit.payment.day < town.today]
    debits = [debit for debit in settled[-5:] if not debit.payment.is_returned]
    if debits:
        import_returns(
            bank_answer(chance.choice(debits).lines, chance.choice(["R01", "R02", "R18", "R24"])), **town.now
        )
    return debits


# Each can be made on only a few days of the month, so it is tried far more often than the rest.
SELDOM_POSSIBLE = [run_too_soon, rebill_too_soon, issue_one_bill]


def _move_in(town, stay, chance):
    other = chance.choice(town.customers)
    is_new = other is stay.customer or chance.random() < 0.5
    account = Account(number="WRONG", name="Nobody") if is_new else _account(other)
    readings = {stay.place.meter_id: Decimal(stay.place.reading_on(town.today))}
    return moves.move_in(_water(stay), account, town.today, readings, number="", **town.now)


def _perhaps_rebill(town, stay, chance):
    """Not where the town has a rebill of its own to come, which an undo would leave done."""
    if chance.random() < 0.7 and stay.customer.id not in town.clumsy_clerk.stale_accounts:
        rebill(stale_scope([stay.customer.id]), reason="Slip", **town.now)


def _import(town, kind, heading, rows, **options):
    with TemporaryDirectory() as folder:
        path = Path(folder, f"{kind}.csv")
        path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))
        return rows and import_file(kind, path, Options(today=town.today, **options), actor=town.clerk).saved


def _old_and_new(stay):
    return [(stay.customer.number, _account(stay.customer).name), ("WRONG", "Nobody")]


def _water(stay):
    return Service.objects.get(pk=stay.services["water"])


def _account(customer):
    return Account.objects.get(pk=customer.id)


def _meter(place):
    return Meter.objects.get(pk=place.meter_id).number
