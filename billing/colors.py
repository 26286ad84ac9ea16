"""A readable palette from whatever color the utility chooses."""

from typing import NamedTuple

Rgb = tuple[int, ...]
WHITE, BLACK = (255, 255, 255), (0, 0, 0)
# WCAG AA asks for 4.5. The margin keeps the color readable on its own tint and on the gray page.
CONTRAST_ON_WHITE = 5.6


class Palette(NamedTuple):
    brand: str
    deep: str
    mid: str
    tint: str


def palette(colour: str) -> Palette:
    """Darkens the color only as far as text in it, or white text on it, needs."""
    shades = (_mix(_rgb(colour), BLACK, percent) for percent in range(101))
    brand = next(shade for shade in shades if contrast(_hex(shade), "#ffffff") >= CONTRAST_ON_WHITE)
    return Palette(
        *map(_hex, (brand, _mix(brand, BLACK, 28), _mix(brand, WHITE, 60), _mix(brand, WHITE, 92)))
    )


def contrast(one: str, other: str) -> float:
    darker, lighter = sorted(map(_luminance, (one, other)))
    return (lighter + 0.05) / (darker + 0.05)


def _luminance(colour: str) -> float:
    shares = (part / 255 for part in _rgb(colour))
    red, green, blue = (s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def _mix(colour: Rgb, other: Rgb, percent: int) -> Rgb:
    return tuple(round(a + (b - a) * percent / 100) for a, b in zip(colour, other, strict=True))


def _rgb(colour: str) -> Rgb:
    return tuple(bytes.fromhex(colour[1:]))


def _hex(colour: Rgb) -> str:
    return "#" + bytes(colour).hex()
