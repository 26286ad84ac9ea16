"""The winter average that sewer can be billed on."""

from calendar import monthrange

from tariffs.guide.answers import Answers
from tariffs.guide.drafting import Draft

LEAP_YEAR = 2000


def first_month(winter: Answers) -> int:
    return int(winter["first"] or 12)


def last_month(winter: Answers) -> int:
    return int(winter["last"] or 2)


def days_in(month: int) -> int:
    return monthrange(LEAP_YEAR, month)[1]


def winter_average(draft: Draft) -> str:
    """Add the input, and return its name."""
    winter = draft.answers.part("winter")
    first = first_month(winter)
    last = last_month(winter)
    params = {
        "unit": draft.unit.measured_in,
        "season_start": f"{first:02}-{int(winter['first_day'] or 1):02}",
        "season_end": f"{last:02}-{int(winter['last_day'] or days_in(last)):02}",
        "renewed_month": winter["renewed"] or str(last % 12 + 1),
        "drop_extremes": "true" if winter["drop"] else "",
    }
    if winter["newcomer"]:
        label = "Winter average until the first winter", "Promedio de invierno hasta el primer invierno"
        usual = draft.amount("usual_newcomer_average", label, winter["newcomer"])
        fallback = draft.add("inputs", "newcomer_average", label, unit=draft.unit.amounts, fallback=usual)
    else:
        fallback = draft.usage()
    details = {"unit": draft.unit.amounts, "measure": "mean_use", "params": params, "fallback": fallback}
    return draft.add("inputs", "winter_average", ("Winter average", "Promedio de invierno"), **details)
