"""Made-up names. The surnames are trees and the streets are birds, so that none is taken for real."""

from random import Random

GIVEN = (
    "Ada Ben Carmen Dev Elena Femi Grace Hugo Imani Jun Kofi Lucía Mateo Noor Omar Priya Rosa Sam Tomás Yuki"
)
FAMILY = "Alder Aspen Birch Cedar Cypress Elm Hazel Juniper Larch Laurel Linden Maple Olmo Roble Rowan Willow"
STREETS = "Avocet Curlew Egret Finch Heron Kestrel Osprey Plover Quail Sandpiper Tern Wren"
WAYS = "Street Avenue Lane Road Court"
TRADES = "Bakery Laundry Nursery Dental Garage Café Apartments Motel School Market"


def person(chance: Random) -> str:
    return f"{_any(chance, GIVEN)} {_any(chance, FAMILY)}"


def firm(chance: Random) -> str:
    return f"{_any(chance, STREETS)} {_any(chance, TRADES)}"


def address(chance: Random) -> str:
    return (
        f"{chance.randrange(10, 2400)} {_any(chance, STREETS)} {_any(chance, WAYS)}, Example Valley, CA 90000"
    )


def _any(chance: Random, words: str) -> str:
    return chance.choice(words.split())
