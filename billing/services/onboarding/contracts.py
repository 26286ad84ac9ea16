"""A row's contract."""

from collections.abc import Collection
from datetime import date

from billing.errors import Refused
from billing.models import Contract, Service
from billing.services.onboarding.changeset import Changeset
from billing.services.onboarding.rows import ServiceRow
from billing.services.onboarding.stored import Stored

# The contract's field -> the row's.
FIELDS = {
    "reference": "contract_reference",
    "end": "contract_end",
    "board_approved_on": "board_approved_on",
    "due_days": "due_days",
    "single_phase_motor_hp": "single_phase_motor_hp",
    "motor_approved_on": "motor_approved_on",
}
# Terms that only a contract can give.
FIGURES = ("contract_", "demand_method", "controller_gpm")


def settle_contract(
    row: ServiceRow, service: Service, terms: Collection[str], stored: Stored, changes: Changeset
) -> date | None:
    """Returns the date from which bills are affected."""
    values = {field: getattr(row, name) for field, name in FIELDS.items()}
    has_figures = any(name.startswith(FIGURES) for name in terms)
    if not has_figures and not row.contract_start and all(value is None for value in values.values()):
        return None
    contracts = stored.contracts[service.number]
    contract = next((one for one in contracts if one.start == row.contract_start), None)
    is_renewal = row.contract_start and all(one.end and one.end <= row.contract_start for one in contracts)
    if not contract and contracts and not is_renewal:
        contract = contracts[0] if len(contracts) == 1 or not row.contract_start else None
        if not contract:
            raise Refused(f"contract_start: None of the service's contracts starts on {row.contract_start}.")
    if not contract:
        contract = changes.add(Contract(service=service, start=row.contract_start or service.start))
        changes.append(contracts, contract)
    began = contract.start
    changed = [changes.settle(contract, "start", row.contract_start, name="contract_start")]
    for field, value in values.items():
        is_changed = changes.settle(contract, field, value, name=FIELDS[field], fills=field == "reference")
        changed.append(is_changed and field != "reference")
    if contract.end and contract.end <= contract.start:
        raise Refused(f"contract_end: The contract must end after it starts, on {contract.start}.")
    return min(began, contract.start) if any(changed) or not contract.pk else None
