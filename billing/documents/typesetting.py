"""Hands plain data to Typst. Text reaches the layout as JSON only, so it can never be markup."""

import io
import json
import logging
import re
import threading
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst
from PIL import Image

from billing.colors import palette
from billing.documents import envelope
from billing.documents.content import address_lines
from billing.models import Utility

logger = logging.getLogger(__name__)

LAYOUT = Path(__file__).with_name("layout")
# 300 dots an inch, at the largest size that the page gives a logo.
LOGO_PIXELS = (540, 180)
_BEYOND_LATIN = re.compile(r"[^\n -~¡-¬®-ÿ–—−‘’“”…]")
_local = threading.local()


def typeset(
    statements: Sequence[dict[str, Any]], utility: Utility, *, tagged: bool, two_sided: bool = False
) -> bytes:
    logo = _logo(bytes(utility.logo))
    issuer = {**_issuer(utility), "has_logo": bool(logo)}
    data = _printable({"utility": issuer, "statements": statements, "two_sided": two_sided, "linked": tagged})
    return _compile(_sources("statements.typ", data, logo), tagged=tagged)


def typeset_notice(notice: dict[str, Any], utility: Utility) -> bytes:
    data = _printable({"utility": _issuer(utility), "notice": notice})
    return _compile(_sources("notice.typ", data), tagged=True)


def typeset_letters(letters: Sequence[dict[str, Any]], utility: Utility, *, two_sided: bool) -> bytes:
    logo = _logo(bytes(utility.logo))
    issuer = {**_issuer(utility), "has_logo": bool(logo)}
    data = _printable({"utility": issuer, "letters": letters, "two_sided": two_sided})
    return _compile(_sources("letters.typ", data, logo), tagged=False)


def _sources(layout: str, data: Any, logo: bytes = b"") -> dict[str, bytes]:
    """The layout is not among them: Typst parses a file in its folder once, and these each time."""
    return {
        "main.typ": f'#include "{layout}"'.encode(),
        "data.json": json.dumps(data).encode(),
        "logo.jpg": logo,
    }


def _issuer(utility: Utility) -> dict[str, Any]:
    return {
        "name": " ".join(utility.name.split()),
        "address": address_lines(utility.address),
        "contact": [text for text in (utility.phone, utility.email) if text],
        "colours": palette(utility.colour)._asdict(),
        "envelope": {"address": envelope.ADDRESS, "folds": envelope.FOLDS},
    }


def _compile(sources: dict[str, bytes], *, tagged: bool) -> bytes:
    if not hasattr(_local, "compiler"):  # A compiler serves one thread.
        _local.compiler = typst.Compiler(font_paths=_fonts())
    standards = ["ua-1"] if tagged else []
    pdf: bytes = _local.compiler.compile(sources, root=LAYOUT, pdf_standards=standards, pdf_tags=tagged)
    return pdf


@cache
def _fonts() -> typst.Fonts:
    """Never the machine's own, so that a statement looks the same everywhere."""
    folders = [files("font_source_sans_pro") / "files", files("noto_cjk_sans_otc")]
    return typst.Fonts(include_system_fonts=False, font_paths=list(map(str, folders)))


@lru_cache(maxsize=1)
def _logo(png: bytes) -> bytes:
    """As a JPEG on white, which goes into each PDF without being compressed again."""
    if not png:
        return b""
    try:
        image = Image.open(io.BytesIO(png)).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        logger.warning("The utility's logo is not a readable image; statements go without it.")
        return b""
    image.thumbnail(LOGO_PIXELS)
    jpeg = io.BytesIO()
    flat = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    flat.save(jpeg, "JPEG", quality=92, subsampling=0)
    return jpeg.getvalue()


def _printable(value: Any) -> Any:
    """PDF/UA refuses a document with a character that no font has."""
    if isinstance(value, str):
        if not _BEYOND_LATIN.search(value):
            return value
        text = unicodedata.normalize("NFC", value.replace("\r\n", "\n"))
        return _BEYOND_LATIN.sub(lambda match: _stand_in(match[0]), text)
    if isinstance(value, dict):
        return {name: _printable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return value


@lru_cache(maxsize=8192)
def _stand_in(character: str) -> str:
    if character.isspace():
        return " "
    if unicodedata.category(character)[0] in "CM":  # Controls, and accents that joined no letter.
        return ""
    return next(
        (text for text in (character, unicodedata.normalize("NFKC", character)) if _has_glyphs(text)), "?"
    )


def _has_glyphs(text: str) -> bool:
    probe = b'#set document(title: "Probe")\n#set text(font: "Source Sans Pro")\n#json("data.json")'
    try:
        _compile({"main.typ": probe, "data.json": json.dumps(text).encode()}, tagged=True)
    except typst.TypstError:
        return False
    return True
