"""Fees, adjustments, waivers, refunds and write-offs."""

from billing.models import LedgerEntry
from billing.models.collecting import PaymentAttempt
from billing.services.collecting.confirming import refund_attempt
from billing.services.ledger import late_charges, write_offs
from billing.services.money import adjustments, fees, payments
from tests.simulation import paying
from tests.simulation.actions import happens
from tests.simulation.people import CHECK
from tests.simulation.words import cents_of, dollars, money


@happens(0.4)
def charge_fee(town, customer):
    if not customer.has_always_paid_for_water:
        town.note(customer, "A clerk charges a trip fee.")
        fees.charge_fee(paying.account_of(customer), town.fee, **town.now)


@happens(0.3, at_a_shut_off=1)
def adjust(town, customer):
    cents = customer.chance.choice([-20000, -3000, -750, 1200])
    if not customer.has_always_paid_for_water:
        town.note(customer, f"A clerk adjusts their balance by {money(cents)}.")
        adjustments.adjust(paying.account_of(customer), dollars(cents), reason="Owed", **town.now)


@happens(0.4)
def waive(town, customer):
    standing = LedgerEntry.objects.filter(account=customer.id, reversals=None)
    charge = standing.filter(kind__in=["fee", "late_charge"]).order_by("pk").last()
    if charge and (charge.kind == "late_charge" or charge.is_waivable_fee):
        town.note(customer, f"A clerk waives the {charge.get_kind_display().lower()} of {charge.posted_on}.")
        action = fees.waive_fee if charge.kind == "fee" else late_charges.waive_late_charge
        action(charge, reason="Asked", **town.now)


@happens(0.8)
def refund_credit(town, customer):
    cents = -cents_of(town.window.standing(customer)["balance"])
    if cents <= 0 or customer.has_always_paid_for_water:
        return
    town.note(customer, f"A clerk refunds their credit of {money(cents)}.")
    online = PaymentAttempt.objects.filter(account=customer.id, provider=town.cards.name, state="paid")
    attempt = online.filter(amount_cents__gte=cents, refunded_cents=0).order_by("pk").last()
    if attempt:
        key = f"{town.moment}"
        town.attempt(customer, refund_attempt, attempt, dollars(cents), key=key, reason="Credit", **town.now)
    else:
        account = paying.account_of(customer)
        if town.attempt(
            customer, payments.refund, account, dollars(cents), reason="Credit", method=CHECK, **town.now
        ):
            town.drawer.refund(customer, town.today, cents, CHECK)


@happens(0.4, at_a_shut_off=2)
def write_off(town, customer):
    if customer.on_time_since or customer.has_always_paid_for_water:
        return
    if cents := cents_of(town.window.standing(customer)["past_due"]):
        is_final = customer.chance.random() < 0.5
        town.note(customer, f"A clerk writes off {money(cents)}{' for good' if is_final else ''}.")
        account = paying.account_of(customer)
        options = {"reason": "Hopeless", "is_final": is_final}
        town.attempt(customer, write_offs.write_off, account, dollars(cents), **options, **town.now)
