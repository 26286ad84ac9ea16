"""The town's account number and fund for each thing that reaches the ledger."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from django.db import transaction

from billing.logins.models import User
from billing.models import LedgerEntry
from billing.models.assistance import Benefit
from billing.models.books import BookAccount, Fund
from billing.models.fees import Fee
from billing.models.kinds import TRAITS, Book, kinds_in
from billing.models.ledger import ONLINE_FEE, RETURN_FEE
from billing.services.books.journal import RECEIVABLE
from billing.services.common import audit
from billing.services.money.methods import METHODS, method_of
from billing.services.pipeline import discounts
from tariffs.adopted import own_schedules
from tariffs.catalog import published_versions
from tariffs.conditions import charge_title
from tariffs.engine import Version
from tariffs.models import Schedule

Kind = LedgerEntry.Kind
CASH_KINDS = kinds_in(Book.CASH)
FEE_KINDS = kinds_in(Book.FEES)
OWED = "kind:receivable"
BETWEEN_FUNDS = "kind:between_funds"
OTHER_BOOKS = {f"kind:{book}": book.label for book in Book if book not in (Book.BILLED, Book.CASH, Book.FEES)}
EVERY_FUNDS = {OWED: RECEIVABLE, BETWEEN_FUNDS: "Due to or from other funds"}
UNLISTED_FEES = {"fee:online": ONLINE_FEE, "fee:returned": RETURN_FEE}
SHARED_OUT = OTHER_BOOKS.keys() - {f"kind:{each.book}" for each in TRAITS.values() if each.stays_in_one_fund}
# Programs written for release 1.2 name these by their English labels.
_EARLIER_KEYS = {
    f"{key.partition(':')[0]}:{label}": key
    for key, label in (OTHER_BOOKS | EVERY_FUNDS | UNLISTED_FEES).items()
}


class Source(NamedTuple):
    key: str
    group: str
    label: str
    # The others are in every fund.
    takes_fund: bool = True


class Placement(NamedTuple):
    number: str = ""
    fund_id: int | None = None


def charge_source(schedule_id: int, code: str) -> str:
    return f"charge:{schedule_id}:{code}"


def entry_source(kind: str, method: str, fee_id: int | None, memo: str) -> str:
    """For any entry but a bill's."""
    if kind in CASH_KINDS:
        return f"method:{method_of(method)}"
    if kind in FEE_KINDS:
        return f"fee:{fee_id or ('online' if memo == ONLINE_FEE else 'returned')}"
    return f"kind:{TRAITS[kind].book}"


def charges_by_schedule() -> dict[Schedule, dict[str, str]]:
    """Each published charge's latest label, by its code."""
    versions = published_versions()
    return {
        schedule: {
            charge["code"]: _title(version, charge)
            for version in versions[schedule.pk]
            for charge in version.definition["charges"]
            if not charge.get("hidden")
        }
        for schedule in own_schedules()
    }


def _title(version: Version, charge: Mapping[str, str]) -> str:
    """Where several charges have one label, say whom each is for."""
    alike = [each for each in version.definition["charges"] if each["label"] == charge["label"]]
    return charge_title(version, charge) if len(alike) > 1 else charge["label"]


def all_sources() -> Iterator[Source]:
    benefits = list(Benefit.objects.select_related("program"))
    for schedule, labels in charges_by_schedule().items():
        for benefit in benefits:
            if any(charge.startswith(f"{schedule.pk}:") for charge in benefit.charges):
                labels[f"{discounts.CODE_PREFIX}{benefit.program_id}"] = benefit.program.name
        for code, label in labels.items():
            yield Source(charge_source(schedule.pk, code), schedule.name, label)
    for fee in Fee.objects.all():
        yield Source(f"fee:{fee.pk}", "Fees", fee.name)
    for key, name in UNLISTED_FEES.items():
        yield Source(key, "Fees", f"{name}, from the utility settings")
    for method in METHODS:
        yield Source(f"method:{method}", "Payments and refunds", method, takes_fund=False)
    for key, name in OTHER_BOOKS.items():
        yield Source(key, "Other entries", name)
    for key, name in EVERY_FUNDS.items():
        yield Source(key, "Other entries", name, takes_fund=False)


def placements() -> dict[str, Placement]:
    rows = BookAccount.objects.values_list("source", "number", "fund")
    return {source: Placement(number, fund_id) for source, number, fund_id in rows}


def all_funds() -> list[Fund]:
    """The main fund first. A utility that has set up none has one all the same."""
    return list(Fund.objects.all()) or [Fund(pk=0, name="All funds")]


@transaction.atomic
def place_sources(given: Mapping[str, Placement], *, actor: User | None) -> int:
    """Returns how many changed."""
    given = {_EARLIER_KEYS.get(key, key): placement for key, placement in given.items()}
    stored = placements()
    changed = [source for source in all_sources() if source.key in given]
    changed = [source for source in changed if given[source.key] != stored.get(source.key, Placement())]
    for source in changed:
        BookAccount.objects.update_or_create(source=source.key, defaults=given[source.key]._asdict())
    if changed:
        names = "; ".join(f"{source.label} to {given[source.key].number or 'none'}" for source in changed)
        audit.record("books.mapped", f"Changed ledger accounts or funds: {names}.", actor=actor)
    return len(changed)
