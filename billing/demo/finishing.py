"""What the office sets up and does once the town's history is lived: routes, books and today's work."""

from datetime import timedelta
from decimal import Decimal

from django.db.models import Sum

from billing.demo.town import Town
from billing.metering.dates import add_months
from billing.models import Account, Meter, Run
from billing.models.books import Fund
from billing.models.fees import Fee
from billing.money import dollars
from billing.services.books import chart, month_journals
from billing.services.books.water import record_production, water_by_month
from billing.services.cashier import batches
from billing.services.field.routes import arrange_route
from billing.services.issuing.printing import set_message
from billing.services.ledger.closing import close_month
from billing.services.money.methods import CASH, CHECK

METERS_A_ROUTE = 40
FUNDS = {"601": "Water", "602": "Sewer", "603": "Trash"}
ACCOUNT_NUMBERS = {"Payments and refunds": 1010, "Fees": 4500, "Other entries": 4800}
OWN_NUMBERS = {chart.OWED: "1200", chart.BETWEEN_FUNDS: "1300"}


def list_fees() -> None:
    Fee.objects.create(name="Connection fee", name_es="Cargo de conexión", amount=35, occasion="connection")
    Fee.objects.create(
        name="Returned payment fee", name_es="Cargo por pago devuelto", amount=25, occasion="returned_payment"
    )
    Fee.objects.create(
        name="Seasonal turn-off fee", name_es="Cargo por cierre de temporada", amount=30, occasion="turn_off"
    )
    Fee.objects.create(name="Reconnection fee", name_es="Cargo de reconexión", amount=50)


def finish(town: Town) -> None:
    _lay_out_routes(town)
    _keep_books(town)
    _key_a_batch(town)
    set_message(
        Run.objects.filter(cycle=town.cycles["North"], mode=Run.Mode.ISSUE).latest("pk"),
        "We flush hydrants next month. If your water looks cloudy, run a cold tap until it clears.",
        "El próximo mes purgaremos los hidrantes. Si el agua sale turbia, déjela correr hasta que se aclare.",
        actor=town.clerk,
    )


def _lay_out_routes(town: Town) -> None:
    for name, cycle in town.cycles.items():
        meters = Meter.objects.filter(installations__service__cycle=cycle, installations__end=None, route="")
        places = dict(meters.values_list("number", "installations__service__address"))
        walked = sorted(
            places, key=lambda number: (places[number].partition(" ")[2], places[number].zfill(99))
        )
        for at, first in enumerate(range(0, len(walked), METERS_A_ROUTE), 1):
            arrange_route("", f"{name} {at}", walked[first : first + METERS_A_ROUTE], actor=town.clerk)


def _keep_books(town: Town) -> None:
    funds = {name: Fund.objects.create(number=number, name=name) for number, name in FUNDS.items()}
    placed = {}
    for at, source in enumerate(chart.all_sources()):
        number = OWN_NUMBERS.get(source.key) or str(ACCOUNT_NUMBERS.get(source.group, 4100) + at)
        fund = funds.get(source.group.split()[0])
        placed[source.key] = chart.Placement(number, fund.pk if fund else None)
    chart.place_sources(placed, actor=town.clerk)
    month = add_months(town.today.replace(day=1), -2)
    close_month(month, today=town.today, actor=town.clerk)
    month_journals.make_journal(month_journals.ask_for_journal(month, actor=town.clerk, queue=False).pk)
    for water in water_by_month(add_months(month, -10), month):
        produced = int(water.billed * town.chance.uniform(1.07, 1.14))
        record_production(water.month, produced, produced // 100, today=town.today, actor=town.clerk)


def _key_a_batch(town: Town) -> None:
    recent = Account.objects.filter(statements__issued_on__gt=town.today - timedelta(days=20))
    owing = Account.objects.filter(pk__in=recent, accesses=None, autopays=None, paperless=False)
    paying = owing.exclude(pk__in=list(town.stops_paying)).annotate(owed=Sum("entries__amount_cents"))
    payers = list(paying.filter(owed__gt=0).order_by("pk")[:8])
    total = sum((dollars(payer.owed) for payer in payers), Decimal(0))
    if payers:
        batch = batches.open_batch(town.today, total, today=town.today, actor=town.clerk)
        for at, payer in enumerate(payers):
            paid_by = (CHECK, str(town.chance.randrange(1000, 9000))) if at else (CASH, "")
            batches.key_payment(
                batch, batches.Keyed(f"office-{at:016x}", payer, dollars(payer.owed), *paid_by)
            )
        batches.close_batch(batch, today=town.today, actor=town.clerk)
