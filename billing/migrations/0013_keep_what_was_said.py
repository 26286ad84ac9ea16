"""Stores what release 1.2 worked out afresh each time. It changes no amount."""

import json
from datetime import timedelta

from django.db import migrations
from django.db.models import Exists, F, OuterRef, Subquery, Sum
from django.utils import timezone

from billing.models.premises import sounds_like_a_home
from billing.nacha.days import banking_day_from
from billing.triggers import install_triggers

BOOK_KEYS = {
    "kind:Adjustments": "kind:adjustments",
    "kind:Leak adjustments": "kind:leaks",
    "kind:Bad debts": "kind:bad_debts",
    "kind:Late charges": "kind:late_charges",
    "kind:Opening balances": "kind:opening",
    "kind:Customer deposits": "kind:deposits",
    "kind:Interest on deposits": "kind:interest",
    "kind:Deferred by budget billing": "kind:deferred",
    "kind:Accounts receivable": "kind:receivable",
    "kind:Due to or from other funds": "kind:between_funds",
    "fee:Online payment fee": "fee:online",
    "fee:Returned payment fee": "fee:returned",
}
AT_ONCE = 500


def rename_book_keys(apps, schema_editor):
    for old, new in BOOK_KEYS.items():
        apps.get_model("billing", "BookAccount").objects.filter(source=old).update(source=new)


def note_homes(apps, schema_editor):
    """Go by the latest class given at each place."""
    terms = apps.get_model("billing", "ServiceTerms").objects.filter(superseded=False).exclude(service__premises=None)
    rows = terms.order_by("effective_from", "-service").values_list("service__premises", "values")
    classes = {key: str(values["customer_class"]) for key, values in rows.iterator() if values.get("customer_class")}
    for is_home in (True, False):
        ids = [key for key, name in classes.items() if sounds_like_a_home(name) == is_home]
        for first in range(0, len(ids), AT_ONCE):
            places = apps.get_model("billing", "Premises").objects.filter(pk__in=ids[first : first + AT_ONCE])
            places.update(is_home=is_home)


def date_the_deposit_rate(apps, schema_editor):
    """Each deposit keeps its own rate for the past, and earns the rule's from today."""
    rule = apps.get_model("billing", "DepositRule").objects.first()
    if rule and rule.interest_percent:
        rule.rates.create(start=timezone.localdate(), percent=rule.interest_percent)


def keep_autopay_promises(apps, schema_editor):
    """Give each statement what it said of autopay just before the upgrade."""
    autopays = apps.get_model("billing", "Autopay").objects.filter(status="active")
    ids = list(autopays.values_list("account", flat=True))
    if not ids:
        return
    connection = schema_editor.connection
    with connection.cursor() as cursor:
        on_table = " ON billing_statement" if connection.vendor == "postgresql" else ""
        cursor.execute(f"DROP TRIGGER IF EXISTS billing_statement_no_update{on_table}")
        for first in range(0, len(ids), AT_ONCE):
            cursor.executemany(
                "UPDATE billing_statement SET standing = %s, autopay_cents = %s WHERE id = %s",
                [_promise(row) for row in _promising(apps, ids[first : first + AT_ONCE])],
            )
    install_triggers(connection)


def _promising(apps, account_ids):
    failed = apps.get_model("billing", "PaymentAttempt").objects.filter(
        account=OuterRef("account"), statement=OuterRef("pk"), failed_on__isnull=False
    )
    plans = apps.get_model("billing", "Plan").objects.filter(account=OuterRef("account"), ends_on__gt=timezone.localdate())
    leveled = apps.get_model("billing", "LedgerEntry").objects.filter(
        account=OuterRef("account"), bill__statement=OuterRef("pk"), kind="budget"
    )
    statements = apps.get_model("billing", "Statement").objects.filter(
        ~Exists(failed),
        account__in=account_ids,
        charges_cents__gt=0,
        due_cents__gt=0,
        account__autopays__status="active",
        account__autopays__first_due_on__lte=F("due_on"),
    )
    return statements.annotate(
        provider=F("account__autopays__provider"),
        cap_cents=F("account__autopays__cap_cents"),
        has_plan=Exists(plans),
        level_cents=Subquery(leveled.values("account").annotate(cents=Sum("amount_cents")).values("cents")),
    )


def _promise(statement):
    cents = min(statement.due_cents, statement.cap_cents or statement.due_cents)
    if statement.has_plan:
        cents = max(min(cents, statement.charges_cents + int(statement.level_cents or 0)), 0)
    day = max(statement.due_on, statement.issued_on + timedelta(days=10))
    day = banking_day_from(day) if statement.provider == "ach" else day
    standing = {
        "is_undivided": True,
        "debits": [{"day": day.isoformat(), "cents": cents, "earlier_cents": 0, "statement": statement.pk}],
    }
    if rest := statement.due_cents - cents:
        standing["dues"] = [{"day": statement.due_on.isoformat(), "purpose": "charges", "cents": rest}]
    return json.dumps(standing), cents, statement.pk


class Migration(migrations.Migration):
    dependencies = [("billing", "0012_one_ledger"), ("tariffs", "0004_propose_supplies")]
    operations = [
        migrations.RunPython(rename_book_keys),
        migrations.RunPython(note_homes),
        migrations.RunPython(date_the_deposit_rate),
        migrations.RunPython(keep_autopay_promises),
    ]
