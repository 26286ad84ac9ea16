"""Telling a meter file's format from its content."""

from datetime import tzinfo

from ..options import Options
from ..source import Source
from ..tables.table import Table
from . import beacon, cmep, eyeonwater, greenbutton, plain
from .samples import MeterFile


def open_meter_file(
    source: Source, options: Options, zone: tzinfo, *, registers_only: bool = False
) -> MeterFile:
    if not source.is_workbook:
        if greenbutton.recognises(source):
            return greenbutton.GreenButton(source)
        if cmep.recognises(source):
            return cmep.Cmep(source, options)
    table = Table(source, plain.COLUMNS, options, zone)
    has_flow, is_export = (vendor.recognises(table.layout.headings) for vendor in (beacon, eyeonwater))
    if not has_flow and not is_export:
        return plain.PlainTable(table, options, zone)
    columns = beacon.FLOW_COLUMNS if has_flow and not registers_only else beacon.REGISTER_COLUMNS
    vendor = eyeonwater.EyeOnWater if is_export else beacon.Beacon
    return vendor(Table(source, columns, options, zone), options, zone)
