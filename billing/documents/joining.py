"""Joins PDFs into one without holding it in memory: a header, a body for each, and an ending."""

import io
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pypdf import PdfReader
from pypdf.generic import ArrayObject, DictionaryObject, IndirectObject, NameObject

HEADER = b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n"
CATALOG, PAGE_TREE, FIRST_OBJECT = 1, 2, 3
# The format gives a position in the file ten digits.
LARGEST_FILE = 10**10 - 10**8
_ENTRY = b"%010d 00000 n \n"


class Body(NamedTuple):
    """Its first object is the root of its pages."""

    content: bytes
    offsets: list[int]
    pages: int


def body_of(pdf: bytes, first_object: int) -> Body:
    """The pages and all that they use, numbered from `first_object`. Streams stay compressed."""
    reader = PdfReader(io.BytesIO(pdf))
    pages = len(reader.pages)
    root = reader.root_object.raw_get("/Pages")
    numbers, queue = {root.idnum: first_object}, [root]

    def renumbered(item: Any) -> Any:
        if isinstance(item, IndirectObject):
            if item.pdf is None:  # Done already, in a dictionary that pages share.
                return item
            if item.idnum not in numbers:
                numbers[item.idnum] = first_object + len(numbers)
                queue.append(item)
            return IndirectObject(numbers[item.idnum], 0, None)
        if isinstance(item, DictionaryObject):
            item.update({name: renumbered(item.raw_get(name)) for name in item})
        elif isinstance(item, ArrayObject):
            item[:] = [renumbered(member) for member in item]
        return item

    content, offsets = io.BytesIO(), []
    for reference in queue:  # It grows as objects name others.
        item = renumbered(reference.get_object())
        if reference is root:
            item[NameObject("/Parent")] = IndirectObject(PAGE_TREE, 0, None)
        offsets.append(content.tell())
        content.write(b"%d 0 obj\n" % numbers[reference.idnum])
        item.write_to_stream(content)
        content.write(b"\nendobj\n")
    return Body(content.getvalue(), offsets, pages)


class Outline(NamedTuple):
    """What the ending needs to know of all the bodies together."""

    roots: list[int]
    objects: int
    pages: int
    size: int


def ending(outline: Outline, layouts: Iterable[tuple[int, list[int]]]) -> Iterator[bytes]:
    """The page tree and the index of objects. `layouts` gives each body's size and offsets."""
    opening, closing = _frame(outline)
    yield opening
    position = len(HEADER)
    for size, offsets in layouts:
        yield b"".join(_ENTRY % (position + offset) for offset in offsets)
        position += size
    yield closing


def total_size(outline: Outline) -> int:
    return len(HEADER) + outline.size + sum(map(len, _frame(outline))) + outline.objects * len(_ENTRY % 0)


def _frame(outline: Outline) -> tuple[bytes, bytes]:
    kids = b" ".join(b"%d 0 R" % number for number in outline.roots)
    catalog = b"%d 0 obj\n<</Type/Catalog/Pages %d 0 R>>\nendobj\n" % (CATALOG, PAGE_TREE)
    tree = b"%d 0 obj\n<</Type/Pages/Count %d/Kids[%s]>>\nendobj\n" % (PAGE_TREE, outline.pages, kids)
    start, count = len(HEADER) + outline.size, FIRST_OBJECT + outline.objects
    index = b"xref\n0 %d\n0000000000 65535 f \n" % count + _ENTRY % start + _ENTRY % (start + len(catalog))
    trailer = b"trailer\n<</Size %d/Root %d 0 R>>\n" % (count, CATALOG)
    return catalog + tree + index, trailer + b"startxref\n%d\n%%%%EOF\n" % (start + len(catalog + tree))
