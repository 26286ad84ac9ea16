"""What a tariff file holds, once read and checked."""

from datetime import date
from typing import Any, NamedTuple


class VersionContent(NamedTuple):
    effective_from: date
    definition: dict[str, Any]
    source: str = ""
    note: str = ""
    draft: bool = True


class ScheduleContent(NamedTuple):
    code: str
    name: str
    versions: list[VersionContent]
    name_es: str = ""
    description: str = ""
    description_es: str = ""
    public: bool = True
    supplies: str = ""
