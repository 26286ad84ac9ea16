"""Puts an issued bill's own readings in place of the stored reads, so that its neighbors meet it exactly."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from billing.metering.periods import Reading, Register
from billing.models import Bill, KeptBill


def open_as_billed(registers: Mapping[tuple[int, date], Sequence[Register]]) -> None:
    """Takes each service's registers by its id and the day on which its bills so far end."""
    if not registers:
        return
    bills = Bill.objects.live().filter(
        service__among={service_id for service_id, _ in registers}, end__in={day for _, day in registers}
    )
    for bill in bills.select_related("kept"):
        if (bill.service_id, bill.end) in registers:
            kept = getattr(bill, "kept", None)
            pin_closing(bill, registers[bill.service_id, bill.end], kept.cause if kept else "")


def pin_closing(bill: Bill, registers: Sequence[Register], cause: str = "") -> None:
    """`cause` is why the bill is kept, if it is. Water past the limit on back-billing is never billed."""
    for read in bill.snapshot["reads"]:
        for register in registers:
            if register.number != read["meter"] or not register.serves(bill.end):
                continue
            if read["end"] == bill.end.isoformat():
                stored = register.readings.get(bill.end)
                value = Decimal(read["closing"])
                if stored and cause == KeptBill.Cause.BACK_BILLING and not register.deducted:
                    value = max(value, stored.value)
                if cause or not stored or stored.value != value:
                    _pin(register, bill.end, value, read["kind"])


def pin_opening(bill: Bill, registers: Sequence[Register]) -> None:
    for read in bill.snapshot["reads"]:
        for register in registers:
            if register.number == read["meter"] and read["start"] == bill.start.isoformat():
                stored = register.readings.get(bill.start)
                _pin(register, bill.start, Decimal(read["opening"]), stored.kind if stored else "actual")


def _pin(register: Register, day: date, value: Decimal, kind: str) -> None:
    stored = register.readings.get(day, Reading(day, value))
    register.readings[day] = stored._replace(
        value=value, kind=kind, closes_period=True, ends_bill=True, as_billed=True
    )
