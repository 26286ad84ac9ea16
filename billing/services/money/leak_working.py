"""The figures behind a leak credit."""

from dataclasses import dataclass
from fractions import Fraction

from billing.metering.units import rounded
from billing.money import format_money


@dataclass(frozen=True)
class Working:
    """Stored as JSON, so exact numbers are text."""

    percent: int
    times_usual: str
    limit_cents: int
    basis: str
    usual_a_day: str
    days: int = 0
    gallons: str = "0"
    billed_cents: int = 0
    usual_cents: int = 0

    @property
    def usual_gallons(self) -> Fraction:
        return Fraction(self.usual_a_day) * self.days

    @property
    def high_enough(self) -> bool:
        return Fraction(self.gallons) >= self.usual_gallons * Fraction(self.times_usual)

    @property
    def extra_cents(self) -> int:
        return max(self.billed_cents - self.usual_cents, 0)

    @property
    def share_cents(self) -> int:
        return int(rounded(Fraction(self.extra_cents * self.percent, 100), 0))

    @property
    def credit_cents(self) -> int:
        return min(self.share_cents, self.limit_cents) if self.high_enough else 0

    @property
    def explanation(self) -> str:
        capped = f", up to {format_money(self.limit_cents)}" if self.share_cents > self.limit_cents else ""
        return (
            f"{self.percent}% of the {format_money(self.extra_cents)} "
            f"that {rounded(Fraction(self.gallons), 0):,} "
            f"gallons cost above the usual {rounded(self.usual_gallons, 0):,}{capped}"
        )
