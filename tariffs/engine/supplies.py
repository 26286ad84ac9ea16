"""What a schedule or a charge is for, and a guess at it from its words."""

import re
from collections.abc import Mapping
from typing import Any

WATER = "water"
SEWER = "sewer"
STORMWATER = "stormwater"
TRASH = "trash"
POWER = "power"
OTHER = "other"
SUPPLIES = (WATER, SEWER, STORMWATER, TRASH, POWER, OTHER)

# In the order of trying: a storm sewer is stormwater. A water bill's "power surcharge" is water.
_IN_ANY_LABEL = {
    STORMWATER: r"storm ?water|storm|drainage",
    SEWER: r"sewer|sewerage|sewage|waste ?water",
    TRASH: r"trash|garbage|refuse|rubbish|recycling|sanitation|(solid|yard|green) waste|carts?|dumpsters?",
}
_WATER_IN_A_NAME = r"(?<!storm )(?<!waste )water"
_POWER_IN_A_NAME = r"power|electric|electricity|electrical"


def supply_in_label(label: str) -> str:
    """Return the supply that a charge's label names, or "" if it names none but water."""
    return next((supply for supply, words in _IN_ANY_LABEL.items() if _has(words, label)), "")


def propose_supply(name: str, definition: Mapping[str, Any]) -> str:
    """Guess what a schedule supplies, from its name, the units that it measures and its charges."""
    units = {str(item.get("params", {}).get("unit", "")).lower() for item in definition.get("inputs", ())}
    if units & {"kwh", "kvah", "kva", "kw"}:
        return POWER
    if _has(_WATER_IN_A_NAME, name):
        return WATER
    if named := supply_in_label(name):
        return named
    if _has(_POWER_IN_A_NAME, name) and not units - {""}:
        return POWER
    of_charges = {supply_in_label(charge.get("label", "")) for charge in definition.get("charges", ())}
    return (of_charges.pop() if len(of_charges) == 1 else "") or WATER


def supply_of_charge(charge: Mapping[str, Any]) -> str:
    """Return what a charge says or seems to be for, or "" if it is for its schedule's supply."""
    return charge.get("supplies") or supply_in_label(charge.get("label", ""))


def _has(words: str, text: str) -> bool:
    return bool(re.search(rf"\b({words})\b", text.replace("_", " "), re.IGNORECASE))
