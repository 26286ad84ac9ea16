"""A meter's bills form a chain: each opens on the reading on which the one before closed."""

from decimal import Decimal

# A reading this share of the register short of the one before lies behind it, even across zero.
NEAR_SHARE = Decimal("0.1")


def steps_between(closed: Decimal, opened: Decimal, dials: int, rollover_percent: int) -> Decimal:
    """From one bill's closing reading to the next one's opening: above zero a gap, below it an overlap."""
    capacity = 10**dials
    steps = opened - closed
    if steps < 0 and (steps + capacity) * 100 <= capacity * rollover_percent:
        return steps + capacity
    if capacity - steps <= capacity * NEAR_SHARE:
        return steps - capacity
    return steps
