"""A bank's file of payments."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from billing.models import Account, LedgerEntry
from billing.money import dollars
from billing.services.common.locks import lock_accounts
from billing.services.ledger.posting import with_reference
from billing.services.money.payments import NewPayment, record_payments

from ..tables.columns import Column, Holds
from ..tables.table import Table
from ..values import words
from ..values.dates import Dates
from .base import Importer
from .lookup import by_number, why_unknown
from .services import ACCOUNT

COLUMNS = (
    ACCOUNT,
    Column(
        "date",
        "paid on, payment date, date paid, paid, date received, received, deposit date, transaction date,"
        "posted on, posting date, value date",
        Holds.DATE,
        required=True,
    ),
    Column(
        "amount",
        "payment amount, amount paid, payment, paid amount, credit, amt",
        Holds.NUMBER,
        required=True,
    ),
    Column(
        "reference",
        "reference number, ref, ref number, bank reference, payment reference, transaction number,"
        "payment number, confirmation, confirmation number, receipt number, trace number",
    ),
    Column("method", "payment method, payment type, tender, tender type"),
    Column("memo", "note, notes, description, comment"),
)
CONFIRM_ADVICE = "If it is a payment of its own, use --confirm-duplicates."


class Payments(Importer):
    noun = "payments"
    batch_size = 5_000
    # A payment is put right by returning it, never by replacing it.
    can_correct = False

    def open(self) -> None:
        self.table = self._table = Table(self.source, COLUMNS, self.options, self.zone)
        self._table.dates.fits = self._agrees_with_stored_payments

    def rows(self) -> Iterator[tuple[str, tuple[Any, ...]]]:
        table = self._table
        table.require()
        parsers = {
            "account": words.identifier,
            "amount": table.numbers.cents,
            "date": table.dates.day,
            "reference": words.identifier,
            "method": words.text,
            "memo": words.text,
        }
        for line, (account, cents, day, reference, method, memo) in table.records(parsers, self.report):
            yield account, (line, cents, day, reference or "", method or "", memo or "")

    def prepare(self, keys: list[str]) -> None:
        self._ids = {number: pk for number, (pk,) in by_number(Account.objects.all(), keys, "pk").items()}
        # All at once and in order, as batch by batch could deadlock with a billing run.
        lock_accounts(self._ids.values())

    def write(self, groups: dict[str, list[Any]]) -> None:
        for number, cause in why_unknown(Account.objects.all(), groups.keys() - self._ids.keys()).items():
            self.report.refuse_all((row[0] for row in groups[number]), self.heading("account"), cause)
        rows = sorted(
            (*row, self._ids[number]) for number in groups if number in self._ids for row in groups[number]
        )
        confirmed = self.options.confirm_duplicates
        payments = [
            NewPayment(account_id, dollars(cents), day, reference, method, memo, confirmed)
            for _, cents, day, reference, method, memo, account_id in rows
        ]
        outcome = record_payments(payments, today=self.options.today, actor=self.actor)
        outcome.refused = [
            (index, f"{cause} {CONFIRM_ADVICE}" if index in outcome.doubtful else cause)
            for index, cause in outcome.refused
        ]
        self.count(outcome, [row[0] for row in rows])

    def _agrees_with_stored_payments(self, dates: Dates) -> bool:
        """A file that repeats recorded payments must give them their recorded dates."""
        if "reference" not in self._table.layout.places:
            return False
        parsers: Any = {"account": words.identifier, "reference": words.identifier, "date": dates.day}
        given = {(account, reference): day for account, reference, day in self._table.first_records(parsers)}
        stored = defaultdict(set)
        payments = with_reference(LedgerEntry.Kind.PAYMENT).filter(
            reference__in={reference for _, reference in given},
            account__number__in={account for account, _ in given},
        )
        for account, reference, day in payments.values_list("account__number", "reference", "posted_on"):
            stored[account, reference].add(day)
        repeats = {key: day for key, day in given.items() if key in stored}
        # One date proves nothing: a standing order paid on February 3 may well come again on March 2.
        return len(set(repeats.values())) > 1 and all(day in stored[key] for key, day in repeats.items())
