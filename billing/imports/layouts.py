"""A fixed-width file's layout is remembered, by the kind of import and the width of its lines."""

from dataclasses import replace
from typing import Any

from billing.logins.models import User
from billing.services.common.uploads import remember_columns, remembered_columns

from .kinds.base import Importer
from .options import Options
from .source import Source
from .tables.fixed_width import record_width

REMEMBERED = ("layout", "amounts", "date_order")


def open_importer(
    importer: type[Importer], kind: str, source: Source, options: Options, actor: User | None
) -> Importer:
    opened = importer(source, options, actor=actor)
    if options.layout or not (opened.table and opened.table.needs_layout):
        return opened
    known: dict[str, Any] = remembered_columns(kind, _key(source))
    if not known:
        return opened
    given = {name: getattr(options, name) or value for name, value in known.items()}
    opened = importer(source, replace(options, **given), actor=actor)
    opened.report.remark("The file was read by the layout of the last one like it.")
    return opened


def remember(kind: str, importer: Importer) -> None:
    if importer.options.layout and record_width(importer.source):
        remember_columns(
            kind, _key(importer.source), {name: getattr(importer.options, name) for name in REMEMBERED}
        )


def _key(source: Source) -> list[str]:
    """Stands in for headings."""
    return [f"\0{record_width(source)} characters"]
