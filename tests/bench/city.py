"""An invented city: one district billed for a year by the real pipeline, then copied by SQL."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal
from random import Random

from django.db import connection, transaction

from billing import models
from billing.demo import habits, names
from billing.demo.building import RATES
from billing.demo.scenes.with_autopay import ROUTING
from billing.metering.dates import add_months
from billing.models.collecting import Autopay
from billing.money import dollars
from billing.nacha.records import BankAccount
from billing.services.collecting.enrolling import ON_PAPER, Draft, enroll_bank
from billing.services.common.bulk import batches
from billing.services.common.mail import skip_announcements
from billing.services.issuing.billing import bill_accounts
from billing.services.meters.comparisons import refresh_typical_use
from billing.services.meters.reads import NewRead, record_reads
from billing.services.money.payments import NewPayment, record_payments
from billing.services.past_due.presets import adopt
from tariffs.models import Schedule
from tariffs.services import load_file
from tests.factories import add_intervals, make_account, make_service

DISTRICT = 12_500
WHOLE_TOWN_DISTRICT = 2_500
USUAL_DOLLARS = models.Utility().hold_dollars_above_usual
START, LAST_BILLED, THROUGH = date(2025, 7, 1), date(2026, 7, 20), date(2026, 9, 20)
COPIED = [
    *(
        models.Account,
        models.Premises,
        Autopay,
        models.Service,
        models.ServiceTerms,
        models.Contract,
        models.Meter,
        models.MeterInstallation,
    ),
    *(models.Read, models.IntervalDay, models.Statement, models.Bill, models.BillLine, models.LedgerEntry),
]
KINDS = {
    "single_family": (82, 250, ["5/8", "5/8", "3/4", "1"]),
    "individually_metered": (5, 130, ["5/8"]),
    "multi_family": (5, 1500, ["1", "1-1/2", "2"]),
    "other": (7, 1200, ["5/8", "1", "2", "3", "4"]),
    "nonpotable": (1, 4000, ["2", "4"]),
}


def sql(text, parameters=None):
    with connection.cursor() as cursor:
        cursor.execute(text, parameters)
        return cursor.fetchall() if cursor.description else None


def build_district(accounts, *, is_whole_town=False):
    chance, reads = Random(748), []

    def read(service, daily, months, step, **details):
        register, days = 0, [add_months(service.start, n) for n in range(0, 13, months)]
        for day in (day for day in days if day <= LAST_BILLED):
            register += daily(day) * 30 * months * chance.uniform(0.85, 1.15) / step
            reads.append(NewRead(service.meter.pk, day, Decimal(int(register)), **details))

    # One run bills monthly and two-month meters here, so a monthly one's next read is not yet missing.
    models.Utility.objects.create(pk=1, is_demo=True, missing_read_days=70)
    with transaction.atomic():
        for _ in range(accounts - 5):
            [kind] = chance.choices(list(KINDS), [share for share, *_ in KINDS.values()])
            _, gallons, sizes = KINDS[kind]
            months = 2 if gallons < 1000 and chance.random() < 0.5 else 1
            # A quarter of the meters read to the gallon, so that few of their bills are alike.
            unit, step = ("gal", 1) if chance.random() < 0.25 else ("ccf", 748)
            common = {
                "account": make_account(name=names.person(chance), address=names.address(chance)),
                "start": START.replace(day=chance.randint(1, 20)),
                "elevation": chance.choice((0, 1, 3, 6)),
                "dials": 9,
                "cycle_months": months,
            }
            terms = {"service_type": kind} if kind == "nonpotable" else {"customer_class": kind}
            size = gallons * chance.lognormvariate(0, 0.5)
            read(
                make_service(unit=unit, meter_size=chance.choice(sizes), **terms, **common),
                habits.seasonal(chance, size * 0.7, size * 0.8),
                months,
                step,
            )
            if kind == "other" and chance.random() < 0.3:
                read(make_service(service_type="fire", meter_size="6", **common), lambda day: 10, 1, 748)
        contract = {"end": date(2040, 1, 1), "board_approved_on": START}
        for schedule, minutes, terms in (
            ("wholesale", 0, {"demand_method": "controller", "controller_gpm": 600}),
            ("wholesale", 15, {"demand_method": "recorded"}),
            ("standby", 60, {"contract_demand_kgal": 200}),
        ):
            service = make_service(schedule, start=START, unit="kgal", dials=9, contract=contract, **terms)
            read(service, lambda day: 200_000, 1, 1000)
            if minutes:
                add_intervals(service.meter, START, "2026-11-01", minutes=minutes, value=140 * minutes)
        for _ in range(2):
            read(
                make_service("pumping", start="2026-01-01", unit="kWh", dials=9, transformer_kva=150),
                lambda day: 600,
                1,
                1,
                demand=Decimal(60),
            )
        record_reads(reads).raise_if_refused()
        if is_whole_town:
            for path in RATES.glob("*.yaml"):
                load_file(path.read_bytes())
            add_sewer_and_trash()

    ids = list(models.Account.objects.order_by("pk").values_list("pk", flat=True))
    for month in range(11, -1, -1):
        day = add_months(LAST_BILLED, -month)
        sql("ANALYZE")
        # A first bill has only unlike neighbors to be compared with.
        models.Utility.objects.update(hold_dollars_above_usual=10**6 if month > 8 else USUAL_DOLLARS)
        for chunk in batches(ids, 1000):
            assert not bill_accounts(chunk, through=day, today=day).held_accounts
        due = models.Statement.objects.filter(issued_on=day).values_list("pk", "account", "charges_cents")
        if is_whole_town and month < 3:
            due = [row for row in due if row[1] % 20]
        record_payments(
            [NewPayment(account, dollars(cents), day, f"P{pk}") for pk, account, cents in due], today=day
        ).raise_if_refused()
    if is_whole_town:
        switch_on_collecting()
    refresh_typical_use(LAST_BILLED)
    sql("VACUUM ANALYZE")


def add_sewer_and_trash():
    sewer, trash = (Schedule.objects.get(code=code) for code in ("sewer", "trash"))
    for water in list(models.Service.objects.filter(terms__values__has_key="customer_class")):
        if "service_type" in water.terms.get().values:
            continue
        place = {name: getattr(water, name) for name in ("account_id", "address", "premises_id", "start")}
        for schedule in (trash, sewer):
            service = models.Service.objects.create(
                number=f"{water.number}{schedule.code}", schedule=schedule, **place
            )
            service.terms.create(effective_from=service.start, values={})
        service.installations.create(
            meter=water.installations.get().meter, start=service.start, role="shared"
        )


@transaction.atomic
def switch_on_collecting():
    """California's process, and three accounts in ten on autopay."""
    models.Utility.objects.update(bank_routing=ROUTING, company_id="1234567890", phone="555-0100")
    models.Account.objects.update(email="customer@example.org")
    adopt("california", actor=None, queue=False)
    for account in models.Account.objects.all():
        if account.pk % 10 in (1, 2, 3):
            bank = BankAccount(ROUTING, f"{account.pk:09}", is_savings=False)
            draft = Draft(bank, account.name, ON_PAPER, "Invented.", LAST_BILLED)
            enroll_bank(account, draft, today=LAST_BILLED, actor=None, is_carried_over=True)


def copy_district(times):
    sizes = {model: model.objects.order_by("pk").values_list("pk", flat=True).last() or 0 for model in COPIED}

    def column(field, copy):
        name = f'"{field.column}"'
        target = (
            field.model
            if field.primary_key
            else models.LedgerEntry
            if field.name == "last_entry_id"
            else field.related_model
        )
        if target in sizes:
            return f"{name} + {copy * sizes[target]}"
        return (
            f"CASE {name} WHEN '' THEN '' ELSE left({name}, {field.max_length} - 5) || '-{copy}' END"
            if field.name in ("number", "reference", "key")
            else name
        )

    def copy(number):
        # Only for building: the measured work runs with every constraint and trigger on.
        sql("SET session_replication_role = replica; SET synchronous_commit = off")
        for model in COPIED:
            fields, table = model._meta.concrete_fields, model._meta.db_table
            columns = ", ".join(f'"{field.column}"' for field in fields)
            values = ", ".join(column(field, number) for field in fields)
            sql(
                f"INSERT INTO {table} ({columns}) SELECT {values} FROM {table} "
                f"WHERE id <= {sizes[model]} ORDER BY id"
            )
        connection.close()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(copy, range(1, times)))
    for model in COPIED:
        table = model._meta.db_table
        sql(f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM {table}")
    skip_announcements()


def add_next_reads(first_account=0, last_account=2**62):
    """Each meter's use is drawn afresh, so that a copy's new bill is not its original's."""
    sql("SELECT setseed(0.748)")
    sql(
        """INSERT INTO billing_read
            (meter_id, date, reading, demand, kind, closes_period, rolled_over, superseded, recorded_at)
        SELECT i.meter_id, r.dates[1] + make_interval(months => round((r.dates[1] - r.dates[2]) / 30.0)::int),
            r.readings[1] + round(((r.readings[1] - r.readings[2]) * (0.7 + 0.6 * random()))::numeric),
            r.demand, 'actual', true, false, false, now()
        FROM billing_meterinstallation i JOIN billing_service s ON s.id = i.service_id, LATERAL (
            SELECT array_agg(date) AS dates, array_agg(reading) AS readings, max(demand) AS demand FROM (
                SELECT * FROM billing_read WHERE meter_id = i.meter_id ORDER BY date DESC LIMIT 2) latest) r
        WHERE i.role = 'own' AND s.account_id BETWEEN %s AND %s""",
        [first_account, last_account],
    )
