"""Reads, corrections, runs, rebills, payments and moves in any order end as if billed once."""

from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from billing.errors import Refused
from billing.metering.dates import add_months
from billing.models import Bill, LedgerEntry, Meter, MeterInstallation, Read, Service, Utility
from billing.services import moves, rebilling
from billing.services.payments import NewPayment, record_payment
from billing.services.reads import NewRead, record_reads
from billing.services.terms import set_terms
from billing.services.verifying import verify_ledger
from tariffs.services import load_shipped
from tests.factories import add_reads, bill_through, make_account, make_service

START, TODAY = date(2024, 1, 1), date(2024, 10, 15)
places, months, noise = st.integers(0, 1), st.integers(1, 8), st.integers(0, 29)


def on(month):
    return add_months(START, month)


def charges(service):
    return list(
        Bill.objects.live()
        .filter(service=service)
        .order_by("start")
        .values_list("start", "end", "total_cents")
    )


def copy_of(service):
    """The same final data on a new account."""
    account = make_account()
    twin = Service.objects.create(
        number=f"twin {service.pk}",
        account=account,
        schedule=service.schedule,
        start=service.start,
        end=service.end,
    )
    for terms in service.terms.filter(superseded=False):
        twin.terms.create(effective_from=terms.effective_from, values=terms.values)
    for placed in service.installations.all():
        meter = Meter.objects.create(number=f"twin {placed.pk}", dials=placed.meter.dials)
        MeterInstallation.objects.create(service=twin, meter=meter, start=placed.start, end=placed.end)
        for read in placed.meter.reads.filter(superseded=False):
            Read.objects.create(
                meter=meter, date=read.date, reading=read.reading, closes_period=read.closes_period
            )
    return twin


class Office(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.undo = transaction.atomic()
        self.undo.__enter__()
        self.services = [make_service(), make_service(customer_class="other")]
        self.meters = [service.meter for service in self.services]
        for meter in self.meters:
            add_reads(meter, {START: 0})

    @rule(place=places, month=months, extra=noise)
    def read_or_correct(self, place, month, extra):
        record_reads([NewRead(self.meters[place].pk, on(month), Decimal(30 * month + extra))], correct=True)

    @rule(month=months)
    def run(self, month):
        bill_through(on(month), today=TODAY)

    @rule()
    def rebill_stale(self):
        rebilling.rebill(rebilling.stale_scope(), reason="Corrected", today=TODAY)

    @rule(place=places, month=months)
    def rebill_account(self, place, month):
        rebilling.rebill(
            rebilling.account_scope(self.services[place].account_id, on(month)), reason="Asked", today=TODAY
        )

    @rule(place=places, month=months, size=st.sampled_from(["5/8", "1", "2"]))
    def change_terms(self, place, month, size):
        set_terms(self.services[place], {"meter_size": size}, effective_from=on(month), reason="Resized")

    @rule(place=places, dollars=st.integers(1, 500))
    def pay(self, place, dollars):
        reference = f"P{LedgerEntry.objects.count()}"
        record_payment(
            NewPayment(self.services[place].account_id, Decimal(dollars), TODAY, reference), today=TODAY
        )

    @rule(place=places, month=months)
    def move(self, place, month):
        leaving, day = self.services[place], on(month).replace(day=15)
        readings = {self.meters[place].pk: Decimal(30 * month + 29)}
        with suppress(Refused), transaction.atomic():
            moves.move_out(leaving, day, readings, today=TODAY)
            leaving.refresh_from_db()
            number = f"moved {Service.objects.count()}"
            self.services[place] = moves.move_in(
                leaving, make_account(), day, readings, number=number, today=TODAY
            )

    @invariant()
    def the_books_reconcile(self):
        assert verify_ledger().faults == []

    def teardown(self):
        try:
            self.rebill_stale()
            twins = {service: copy_of(service) for service in list(Service.objects.all())}
            bill_through(on(9), today=TODAY)
            assert {one: charges(one) for one in twins} == {one: charges(twin) for one, twin in twins.items()}
            assert bill_through(on(9), today=TODAY).bills == 0
            self.the_books_reconcile()
        finally:
            transaction.set_rollback(True)
            self.undo.__exit__(None, None, None)


@pytest.mark.django_db
def test_any_order_ends_as_if_billed_once():
    load_shipped()
    # A missing month is not this test's subject, nor a hold that depends on what was billed before.
    Utility.objects.create(pk=1, hold_dollars_above_usual=10**6, missing_read_days=1000)
    run_state_machine_as_test(Office, settings=settings(max_examples=30, stateful_step_count=25))
