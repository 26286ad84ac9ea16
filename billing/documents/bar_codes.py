"""A stub's scan line as Code 128, for the scanner at the counter."""

import re
from typing import NamedTuple

from barcode import Code128


class BarCode(NamedTuple):
    svg: str
    modules: int


def bar_code(text: str) -> BarCode:
    [modules] = Code128(text).build()
    bars = "".join(f"M{bar.start()} 0H{bar.end()}v20H{bar.start()}z" for bar in re.finditer("1+", modules))
    width = len(modules)
    return BarCode(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} 20"><path d="{bars}"/></svg>', width
    )
