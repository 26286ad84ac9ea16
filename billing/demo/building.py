import pkgutil
from datetime import date
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from random import Random

from django.db import connection, transaction

from billing.demo import finishing, scenes
from billing.demo.history import History
from billing.demo.scenes.with_autopay import ROUTING
from billing.demo.town import Town
from billing.logins.models import User
from billing.models import Account, Statement, Utility
from billing.models.contacts import Contact
from billing.services.common.mail import queue_mails, skip_announcements, statement_mail
from billing.services.insight.leak_watch import watch_block
from billing.services.ledger.overdue import account_blocks
from billing.services.meters.comparisons import refresh_typical_use
from tariffs.services import load_file, load_shipped

RATES = Path(__file__).parent / "rates"


def holds_real_data() -> bool:
    """Safe to ask before migrating, which would itself touch a real utility's database."""
    if Account._meta.db_table not in connection.introspection.table_names() or is_built():
        return False
    return Account.objects.exists() or User.objects.exists() or Utility.objects.exists()


def is_built() -> bool:
    return Utility.objects.filter(is_demo=True).exists()


@transaction.atomic
def build(today: date) -> None:
    load_shipped()
    for path in sorted(RATES.glob("*.yaml")):
        load_file(path.read_bytes())
    Utility.objects.create(
        pk=1,
        name="Example Valley Water",
        address="1 Reservoir Road\nExample Valley, CA 90000",
        phone="(555) 555-0100",
        email="billing@example.org",
        office_hours="Monday to Friday, 8 a.m. to 5 p.m.",
        office_hours_es="De lunes a viernes, de 8 a. m. a 5 p. m.",
        payment_instructions="Pay online, by mail with the stub from your statement, or at our office.",
        payment_instructions_es="Pague en línea, por correo con el talón de su factura o en nuestra oficina.",
        card_fee=Decimal("1.50"),
        bank_name="Example Bank",
        bank_routing=ROUTING,
        company_id="1000000000",
        online_plan_installments=6,
        offers_budget_billing=True,
        offers_turn_off=True,
        offers_trash_pause=True,
        is_demo=True,
    )
    finishing.list_fees()
    town = Town(today)
    for scene in pkgutil.iter_modules(scenes.__path__):
        # Its own seed keeps a scene the same when another one changes.
        town.chance = Random(scene.name)
        import_module(f"{scenes.__name__}.{scene.name}").stage(town)
    History(town).live_through()
    finishing.finish(town)
    refresh_typical_use(today)
    for first_account_id in account_blocks():
        watch_block(first_account_id, today)
    skip_announcements()
    # So that the page of texts has one.
    latest = Statement.objects.in_force().filter(account__contacts__texts=Contact.Texts.ON).latest("pk")
    queue_mails([statement_mail(latest.pk, latest.account_id)])
