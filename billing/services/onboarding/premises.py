"""A row's place, and its owner."""

from billing.addresses import PostalAddress, key_of
from billing.errors import Refused
from billing.models import Account, Premises, Service
from billing.services.common.records import new_record
from billing.services.onboarding.changeset import Changeset
from billing.services.onboarding.meters import WaitsForAnotherRow
from billing.services.onboarding.rows import ServiceRow
from billing.services.onboarding.stored import Stored


def settle_address(record: Account | Service, given: str | None, name: str, changes: Changeset) -> None:
    """A city, state and ZIP code added to a stored street contradict nothing."""
    if record.pk and given and given != record.address == PostalAddress.parse(given).first_line:
        changes.set(record, "address", "")
    changes.settle(record, "address", given, name=name, fills=True)


def settle_premises(row: ServiceRow, service: Service, stored: Stored, changes: Changeset) -> None:
    settle_address(service, row.address, "address", changes)
    if row.address and not (service.premises and service.premises.is_at(row.address)):
        parts = PostalAddress.parse(row.address)
        key = key_of(row.address)
        premises = stored.premises.get(key)
        if not premises and (street_only := service.premises) and street_only.is_at(parts.first_line):
            premises = street_only
            for field, value in (*parts._asdict().items(), ("key", key)):
                changes.set(premises, field, value)
            changes.put(stored.premises, key, premises)
        premises = premises or changes.add(
            new_record(Premises, key=key, **parts._asdict()), stored.premises, key
        )
        changes.set(service, "premises", premises)
    settings = {"owner_gets_copies": row.owner_gets_copies, "reverts_to_owner": row.reverts_to_owner}
    if not row.owner_account and not any(settings.values()):
        return
    if not service.premises:
        raise Refused("address: A place needs its address before it can have an owner.")
    if row.owner_account:
        changes.settle(
            service.premises, "owner", _owner(row, stored, changes), name="owner_account", fills=True
        )
    elif not service.premises.owner:
        raise Refused("owner_account: The place has no owner on record.")
    for field, value in settings.items():
        changes.settle(service.premises, field, value)


def is_second_customer(service: Service, stored: Stored, changes: Changeset) -> bool:
    """Notes a new service's customer at its place. True if another is there already."""
    if not service.premises or service.end:
        return False
    occupants = stored.occupants[service.premises.key]
    is_second = bool(occupants) and service.account.number not in occupants
    changes.append(occupants, service.account.number)
    return is_second


def _owner(row: ServiceRow, stored: Stored, changes: Changeset) -> Account:
    assert row.owner_account
    owner = stored.accounts.get(row.owner_account)
    if not owner:
        if not row.owner_name:
            raise WaitsForAnotherRow(f"owner_name: The owner's new account {row.owner_account} needs a name.")
        owner = changes.add(Account(), stored.accounts, row.owner_account)
        changes.settle(owner, "number", row.owner_account, name="owner_account")
    changes.settle(owner, "name", row.owner_name, name="owner_name", fills=True)
    changes.settle(owner, "email", row.owner_email, name="owner_email", fills=True)
    return owner
