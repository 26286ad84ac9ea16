"""What the guided page's drop-down lists offer."""

from calendar import month_name

MONTHS = {"": "—", **{str(number): month_name[number] for number in range(1, 13)}}
CYCLES = {
    "": "Every month",
    "2": "Every two months",
    "3": "Every quarter",
    "6": "Twice a year",
    "12": "Once a year",
}
FIGURES_FOR = {
    "": "The whole bill",
    "month": "One month",
    "each": "One month, and each month is tiered by itself",
}
ROUNDING = {
    "": "Exactly as read",
    "down": "In whole units; the rest carries over",
    "up": "Rounded up: any part of a unit counts",
    "nearest": "Rounded to the nearest unit",
}
DWELLINGS = {
    "": "For the whole property",
    "base": "Base charge for each dwelling",
    "limits": "Tier limits for each dwelling, with one base charge",
    "all": "Base charge and limits for each dwelling",
}
SEWER_BASES = {
    "": "The water used",
    "winter": "The winter average",
    "lower": "The lower of the two",
    "bill": "A share of the water bill",
}
OUTSIDE_KINDS = {"": "times the in-town charges", "%": "percent more", "$": "dollars more"}
OUTSIDE_PARTS = {"": "Water", "sewer": "Sewer", "both": "Water and sewer", "all": "Everything"}
FEE_KINDS = {
    "": "—",
    "%": "percent of the bill",
    "water": "percent of the water",
    "$": "dollars, as a flat fee",
    "use": "for each unit of water",
    "kgal": "for each 1,000 gallons",
}
WHO_PAYS = {"": "Everyone", "some": "Only those who sign up", "units": "Each dwelling or unit"}
UNIT_ROUNDING = {
    "": "Not rounded",
    "up": "Up to a whole unit",
    "nearest": "To the nearest whole unit",
    "tenth": "To the nearest tenth",
}
LIMITS = {"": "For the same time as the base charge", "day": "In gallons a day"}
BUDGET_ROUNDING = {
    "": "Not rounded",
    "nearest": "To the nearest whole unit",
    "even": "To the nearest whole unit, and halves to the even one",
    "up": "Up to a whole unit",
}
STAGE_KINDS = {
    "": "for each unit of water",
    "%": "percent of the charge for use",
    "$": "dollars, as a flat fee",
}
HOMES_PAY = {"": "One unit", "area": "By their area, as others do", "list": "By their size, from a list"}
