"""Bank drafts authorized under an earlier system. No message here quotes a bank number."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from billing.errors import Refused
from billing.models import Account
from billing.models.collecting import Autopay
from billing.nacha.records import BankAccount, is_account_number, is_routing_number
from billing.services.collecting.bank_numbers import bank_of, seal, unseal
from billing.services.collecting.enrolling import BUSINESS, CARRIED_OVER, ON_PAPER, ONLINE, Draft, enroll_bank
from billing.services.common.locks import lock_accounts

from ..errors import BadValue
from ..tables.columns import Column, Holds
from ..tables.table import Parser, Table
from ..values import words
from .base import Importer
from .lookup import by_number, why_unknown
from .services import ACCOUNT

COLUMNS = (
    ACCOUNT,
    Column(
        "routing",
        "routing number, bank routing, bank routing number, aba, aba number, transit number",
        required=True,
    ),
    Column(
        "bank_account", "bank account number, bank acct, bank acct number, dda, dda number", required=True
    ),
    Column("account_type", "bank account type, type, checking/savings"),
    Column("name", "holder, account holder, name on account, customer name"),
    Column("cap", "limit, maximum, max amount", Holds.NUMBER),
    Column("authorized_on", "authorized, authorization date, signed on, date", Holds.DATE),
    Column("sec_code", "sec, entry class"),
)
IS_SAVINGS = {
    "checking": False,
    "c": False,
    "chk": False,
    "27": False,
    "savings": True,
    "s": True,
    "sav": True,
    "37": True,
}


class Row(NamedTuple):
    line: int
    # Rows wait in a scratch file.
    sealed_numbers: str
    is_savings: bool | None
    name: str | None
    cap_cents: int | None
    authorized_on: date | None
    sec_code: str | None


class Autopays(Importer):
    noun = "enrollments"
    rights = ("adjust_balances",)
    batch_size = 1_000
    changes_billing_data = False
    few_rows = 200

    def open(self) -> None:
        self.table = self._table = Table(self.source, COLUMNS, self.options, self.zone)

    def rows(self) -> Iterator[tuple[str, tuple[Any, ...]]]:
        table = self._table
        table.require()
        parsers: dict[str, Parser] = {
            "account": words.identifier,
            "routing": _routing,
            "bank_account": _bank_account,
            "account_type": _is_savings,
            "name": words.text,
            "cap": table.numbers.cents,
            "authorized_on": table.dates.day,
            "sec_code": _sec_code,
        }
        for line, (account, routing, number, *others) in table.records(parsers, self.report):
            yield account, (line, seal(f"{routing} {number}"), *others)

    def prepare(self, keys: list[str]) -> None:
        self._ids = {number: pk for number, (pk,) in by_number(Account.objects.all(), keys, "pk").items()}
        lock_accounts(self._ids.values())

    def write(self, groups: dict[str, list[Any]]) -> None:
        for number, cause in why_unknown(Account.objects.all(), groups.keys() - self._ids.keys()).items():
            self.report.refuse_all((row[0] for row in groups[number]), self.heading("account"), cause)
        for number in sorted(groups.keys() & self._ids.keys()):
            account = Account.objects.get(pk=self._ids[number])
            rows = list(map(Row._make, groups[number]))
            drafts = {self._draft(account, row) for row in rows}
            try:
                if len(drafts) > 1:
                    raise Refused("the account has rows that differ, and can have only one autopay")
                self._enroll(account, drafts.pop())
            except Refused as refusal:
                self.report.refuse_all((row.line for row in rows), "", str(refusal))

    def _draft(self, account: Account, row: Row) -> Draft:
        routing, number = unseal(row.sealed_numbers).split()
        return Draft(
            bank=BankAccount(routing, number, bool(row.is_savings)),
            holder=(row.name or account.name)[:100],
            sec_code=row.sec_code or ON_PAPER,
            authorization=CARRIED_OVER,
            authorized_on=row.authorized_on or self.options.today,
            cap_cents=row.cap_cents or None,
        )

    def _enroll(self, account: Account, draft: Draft) -> None:
        latest = (
            account.autopays.filter(once_cents=None)
            .exclude(status=Autopay.Status.WAITING)
            .order_by("pk")
            .last()
        )
        is_same_bank = latest and latest.sealed_bank and bank_of(latest) == draft.bank
        if latest and latest.ended_on:
            # Only the customer can authorize it again.
            self.report.remark("Accounts left alone because their autopay was stopped here", 1)
            self.report.unchanged += 1
        elif latest and is_same_bank and latest.cap_cents == draft.cap_cents:
            self.report.unchanged += 1
        elif latest and not self.options.correct:
            raise Refused("the account has another autopay. Use --correct to replace it.")
        else:
            enroll_bank(account, draft, today=self.options.today, actor=self.actor, is_carried_over=True)
            self.report.corrected += bool(latest)
            self.report.added += not latest


def _digits(cell: str) -> str:
    return "".join(words.text(cell).lstrip("'").upper().removesuffix(".0").split())


def _routing(cell: str) -> str:
    """A spreadsheet drops its leading zero."""
    if not is_routing_number(routing := _digits(cell).replace("-", "").zfill(9)):
        raise BadValue("is not a bank's routing number")
    return routing


def _bank_account(cell: str) -> str:
    if not is_account_number(number := _digits(cell)) or "XX" in number:
        raise BadValue("is not a whole bank account number, of 4 to 17 characters")
    return number


def _is_savings(cell: str) -> bool:
    if words.squash(cell) not in IS_SAVINGS:
        raise BadValue("is neither checking nor savings")
    return IS_SAVINGS[words.squash(cell)]


def _sec_code(cell: str) -> str:
    if (code := words.squash(cell).upper()) not in (ON_PAPER, ONLINE, BUSINESS):
        raise BadValue(f"is not {ON_PAPER}, {ONLINE} or {BUSINESS}")
    return code
