"""Schedules as files: our own YAML, in and out, and OWRS, in."""

import re
from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Any

import yaml

from tariffs.contents import ScheduleContent, VersionContent
from tariffs.engine import DefinitionError, TariffError, compile_version, tidy
from tariffs.engine.definition import text, truth
from tariffs.engine.errors import Mistake, brief
from tariffs.engine.supplies import SUPPLIES
from tariffs.owrs import OwrsFile
from tariffs.yaml_reader import LARGEST_FILE, at_line, read_yaml

SCHEDULE_TEXTS = ("code", "name", "name_es", "description", "description_es")
VERSION_FIELDS = ("effective_from", "status", "source", "note")
MOST_VERSIONS = 200


def read_path(path: str | Path) -> bytes:
    """No more than it takes to see that a file is too large."""
    try:
        if Path(path).is_file():
            with open(path, "rb") as file:
                return file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise TariffError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    raise TariffError("there is no such file")


def read_schedules(content: bytes, *, classes: Collection[str] = ()) -> list[ScheduleContent]:
    """The format is told from the content. An OWRS file gives a schedule for each customer class."""
    document = read_yaml(content)
    if isinstance(document, dict) and "rate_structure" in document:
        return OwrsFile(document).schedules(classes)
    if not isinstance(document, dict) or "versions" not in document:
        raise at_line(document, "not a tariff: it has neither rate_structure (OWRS) nor versions (Ratesite)")
    return [_schedule(document)]


def write_schedule(schedule: ScheduleContent) -> str:
    document: dict[str, Any] = {name: getattr(schedule, name) for name in SCHEDULE_TEXTS}
    document["supplies"] = schedule.supplies
    document["public"] = schedule.public
    document["versions"] = [
        _filled(
            effective_from=version.effective_from.isoformat(),
            status="draft" if version.draft else "published",
            source=version.source,
            note=version.note,
            **tidy(version.definition),
        )
        for version in schedule.versions
    ]
    return yaml.safe_dump(_filled(**document), sort_keys=False, allow_unicode=True, width=110)


def _filled(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value != ""}


def _schedule(document: dict[str, Any]) -> ScheduleContent:
    for name in document:
        if name not in (*SCHEDULE_TEXTS, "supplies", "public", "versions"):
            raise at_line(name, f"{brief(name)} is not a field of a schedule")
    code, name, name_es, description, description_es = (_text(document, field) for field in SCHEDULE_TEXTS)
    if not re.fullmatch(r"[-\w]{1,100}", code, re.ASCII):
        raise at_line(document.get("code", document), "code: give up to 100 letters, digits, - and _")
    if not name or max(len(name), len(name_es)) > 200:
        raise at_line(document.get("name", document), "name: give a name of up to 200 characters")
    listed = document["versions"]
    if not isinstance(listed, list) or not 0 < len(listed) <= MOST_VERSIONS:
        raise at_line(listed, f"versions: give a list of 1 to {MOST_VERSIONS} versions")
    try:
        public = truth(document.get("public", True))
    except Mistake as mistake:
        raise at_line(document["public"], f"public: {mistake}") from None
    supplies = _text(document, "supplies").lower()
    if supplies not in ("", *SUPPLIES):
        raise at_line(document["supplies"], f"supplies: give one of {', '.join(SUPPLIES)}")
    versions = [_version(item) for item in listed]
    dates = [version.effective_from for version in versions if not version.draft]
    if len(set(dates)) < len(dates):
        raise at_line(listed, "two published versions have the same effective_from")
    return ScheduleContent(code, name, versions, name_es, description, description_es, public, supplies)


def _version(item: Any) -> VersionContent:
    if not isinstance(item, dict):
        raise at_line(item, "a version is a set of named fields")
    written, status, source, note = (_text(item, field) for field in VERSION_FIELDS)
    try:
        day = date.fromisoformat(written)
    except ValueError:
        raise at_line(
            item.get("effective_from", item), "effective_from: give a date such as 2025-07-01"
        ) from None
    if status not in ("", "draft", "published"):
        raise at_line(item["status"], "status: give draft or published")
    sections = {name: value for name, value in item.items() if name not in VERSION_FIELDS}
    try:
        definition = dict(compile_version(sections, effective_from=day).definition)
    except DefinitionError as error:
        located = (
            str(at_line(_nearest(item, problem.path), str(problem))) for problem in error.problems[:20]
        )
        raise TariffError("\n".join(located)) from None
    return VersionContent(day, definition, source, note, draft=status == "draft")


def _text(fields: dict[str, Any], name: str) -> str:
    try:
        return text(fields.get(name))
    except Mistake as mistake:
        raise at_line(fields[name], f"{name}: {mistake}") from None


def _nearest(node: Any, path: tuple[str | int, ...]) -> Any:
    for step in path:
        try:
            child = node[step]
        except (LookupError, TypeError):
            break
        if not hasattr(child, "line"):
            break
        node = child
    return node
