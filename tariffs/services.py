"""Every write to schedules and their versions."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import ProtectedError
from django.utils import timezone
from django.utils.text import slugify

from tariffs.contents import ScheduleContent, VersionContent
from tariffs.engine import TariffError, compile_version, raise_prices, rework_examples, run_examples, tidy
from tariffs.engine.definition import Definition
from tariffs.engine.supplies import propose_supply, supply_of_charge
from tariffs.files import SCHEDULE_TEXTS, read_path, read_schedules, write_schedule
from tariffs.models import Schedule, TariffVersion
from tariffs.signals import version_published

Status = TariffVersion.Status
SHIPPED = Path(__file__).parent / "schedules"


class Loaded(NamedTuple):
    version: TariffVersion
    new: bool

    @property
    def outcome(self) -> str:
        return f"loaded, {self.version.status}" if self.new else "already there"

    def __str__(self) -> str:
        return f"{self.version.schedule.code} from {self.version.effective_from}: {self.outcome}"


@transaction.atomic
def load_shipped(*, updates: bool = False, as_examples: bool = False) -> list[Loaded]:
    """Leaves alone any date for which the utility already has a version, its own correction included.

    With `updates`, a shipped version that differs from the utility's for its date is added as a draft.
    With `as_examples`, the schedules that are new here are only examples.
    """
    schedules = [item for path in sorted(SHIPPED.glob("*.yaml")) for item in read_schedules(read_path(path))]
    known = list(Schedule.objects.values_list("pk", flat=True))
    results = [loaded for schedule in schedules for loaded in _store(schedule, keep_existing=not updates)]
    if as_examples:
        Schedule.objects.exclude(pk__in=known).update(is_example=True)
    return results


def adopt(schedule: Schedule) -> None:
    """Make an example one of the utility's own schedules."""
    if schedule.is_example:
        schedule.is_example = False
        schedule.save(update_fields=["is_example"])


@transaction.atomic
def delete_draft(version: TariffVersion) -> None:
    """Delete a draft, and its schedule too if nothing else is left of that, which frees the name."""
    schedule = _locked_draft(version).schedule
    version.delete()
    with suppress(ProtectedError):
        schedule.delete()


@transaction.atomic
def load_file(
    content: bytes, *, classes: Collection[str] = (), as_draft: bool = False, actor: Any = None
) -> list[Loaded]:
    """A version that differs from the one published for its date is loaded as a draft correction."""
    schedules = read_schedules(content, classes=classes)
    return [loaded for schedule in schedules for loaded in _store(schedule, as_draft=as_draft, actor=actor)]


def export_yaml(version: TariffVersion) -> str:
    content = VersionContent(
        version.effective_from,
        version.definition,
        version.source,
        version.note,
        version.status == Status.DRAFT,
    )
    texts = {name: getattr(version.schedule, name) for name in SCHEDULE_TEXTS}
    schedule = version.schedule
    return write_schedule(
        ScheduleContent(versions=[content], public=schedule.public, supplies=schedule.supplies, **texts)
    )


def new_draft_from(
    version: TariffVersion,
    effective_from: date,
    *,
    rise_percent: Decimal | None = None,
    charge_codes: Iterable[str] = (),
    note: str = "",
    actor: Any = None,
) -> TariffVersion:
    """After a rise, the worked examples expect the new prices."""
    definition = version.definition
    if rise_percent:
        definition = rework_examples(raise_prices(definition, charge_codes, rise_percent))
    draft = TariffVersion(
        schedule=version.schedule,
        effective_from=effective_from,
        definition=definition,
        answers=version.answers,
        based_on=version,
        note=note,
    )
    return _save(draft, actor, f"Copied from the version of {version.effective_from}")


@transaction.atomic
def new_schedule(name: str, effective_from: date, *, name_es: str = "", actor: Any = None) -> TariffVersion:
    """A schedule with an empty draft. Its code is made from its name."""
    for abandoned in Schedule.objects.filter(name__iexact=name, versions=None):
        with suppress(ProtectedError):
            abandoned.delete()
    if Schedule.objects.filter(name__iexact=name).exists():
        raise TariffError(
            f"There are rates called {name} already. Choose another name, or open those to change them."
        )
    stem = slugify(name)[:90] or "rates"
    codes = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    code = next(code for code in codes if not Schedule.objects.filter(code=code).exists())
    schedule = Schedule.objects.create(code=code, name=name, name_es=name_es)
    return _save(TariffVersion(schedule=schedule, effective_from=effective_from), actor, "Started")


def with_examples_following(old: Mapping[str, Any], new: Mapping[str, Any]) -> Definition:
    """After a change of rates alone, the worked examples that were right expect the new totals."""
    passed = [result.passed for result in run_examples(compile_version(old, effective_from=date.min))]
    reworked = rework_examples(new)
    for at, was_right in enumerate(passed):
        if not was_right:
            reworked["examples"][at] = new["examples"][at]
    return reworked


@transaction.atomic
def save_draft(
    version: TariffVersion,
    definition: Mapping[str, Any],
    *,
    actor: Any = None,
    why: str = "",
    answers: Mapping[str, str] | None = None,
) -> None:
    stored = _locked_draft(version)
    if answers is not None:
        stored.answers = version.answers = dict(answers)
    stored.definition = version.definition = tidy(definition)
    _save(stored, actor, why)


@transaction.atomic
def save_details(version: TariffVersion, *, actor: Any = None) -> None:
    stored = _locked_draft(version)
    stored.effective_from, stored.source, stored.note = version.effective_from, version.source, version.note
    _save(stored, actor, f"Changed the details; in effect from {stored.effective_from}")


@transaction.atomic
def publish(version: TariffVersion, *, actor: Any = None) -> TariffVersion:
    """Supersedes the version published for the same date, if there is one."""
    draft = _locked_draft(version)
    if (draft.definition, draft.effective_from) != (version.definition, version.effective_from):
        raise TariffError("Someone changed this draft meanwhile. Check it again before publishing.")
    compiled = compile_version(draft.definition, effective_from=draft.effective_from)
    if failed := [str(result) for result in run_examples(compiled) if not result.passed]:
        raise TariffError(f"Every worked example must pass before publishing. {'; '.join(failed)}")
    _note_supplies(version.schedule, draft.definition)
    if actor:
        adopt(version.schedule)
    for earlier in draft.schedule.versions.filter(
        status=Status.PUBLISHED, effective_from=draft.effective_from
    ):
        earlier.status = Status.SUPERSEDED
        _save(earlier, actor, "Superseded by a correction")
    version.status, version.published_at, version.published_by = Status.PUBLISHED, timezone.now(), actor
    _save(version, actor, "Published")
    version_published.send(TariffVersion, version=version)
    return version


def version_before(version: TariffVersion) -> TariffVersion | None:
    """The published version that this one corrects or follows."""
    others = version.schedule.versions.exclude(status=Status.DRAFT).exclude(pk=version.pk)
    if version.published_at:
        others = others.exclude(effective_from=version.effective_from, published_at__gt=version.published_at)
    return (
        others.filter(effective_from__lte=version.effective_from)
        .order_by("effective_from", "published_at")
        .last()
    )


def version_after(version: TariffVersion) -> TariffVersion | None:
    """Return the published version that takes over from this one."""
    later = version.schedule.versions.filter(
        status=Status.PUBLISHED, effective_from__gt=version.effective_from
    )
    return later.order_by("effective_from").first()


def _note_supplies(schedule: Schedule, definition: Mapping[str, Any]) -> None:
    """Record what a version about to be published supplies. A guess never replaces an earlier answer."""
    schedule.refresh_from_db(fields=["supplies", "charge_supplies"])
    before = (schedule.supplies, schedule.charge_supplies)
    schedule.supplies = schedule.supplies or propose_supply(schedule.name, definition)
    earlier = schedule.versions.exclude(status=Status.DRAFT).values_list("definition", flat=True)
    known = {charge["code"] for each in earlier for charge in each.get("charges", ())}
    by_code = dict(schedule.charge_supplies or {})
    for charge in definition.get("charges", ()):
        if "supplies" in charge or charge["code"] not in known:
            inherited = "supplies" not in charge and by_code.get(charge.get("follows"))
            by_code[charge["code"]] = inherited or supply_of_charge(charge)
    others = {code: supply for code, supply in by_code.items() if supply not in ("", schedule.supplies)}
    schedule.charge_supplies = others or None
    if (schedule.supplies, schedule.charge_supplies) != before:
        schedule.save(update_fields=["supplies", "charge_supplies"])


def _locked_draft(version: TariffVersion) -> TariffVersion:
    # The schedule's row, so that two drafts for one date are published in turn.
    Schedule.objects.select_for_update(no_key=True).get(pk=version.schedule_id)
    stored = TariffVersion.objects.select_for_update(no_key=True).get(pk=version.pk)
    if stored.status != Status.DRAFT:
        raise TariffError(f"{stored} is {stored.status}, so it is frozen. Make a new version from it.")
    return stored


def _save(version: TariffVersion, actor: Any, why: str) -> TariffVersion:
    vars(version).update(_history_user=actor, _change_reason=why[:100])
    version.save()
    return version


def _store(
    content: ScheduleContent, *, keep_existing: bool = False, as_draft: bool = False, actor: Any = None
) -> list[Loaded]:
    fields = {name: getattr(content, name) for name in (*SCHEDULE_TEXTS, "public", "supplies")}
    schedule, _ = Schedule.objects.get_or_create(code=fields.pop("code"), defaults=fields)
    if content.supplies not in ("", schedule.supplies) and not (keep_existing or as_draft):
        schedule.supplies = content.supplies
        schedule.save()
    results = []
    for item in content.versions:
        stored = list(schedule.versions.filter(effective_from=item.effective_from).order_by("pk"))
        if same := [version for version in stored if keep_existing or version.definition == item.definition]:
            results.append(Loaded(same[-1], new=False))
            continue
        version = TariffVersion(
            schedule=schedule,
            effective_from=item.effective_from,
            definition=item.definition,
            source=item.source,
            note=item.note,
        )
        _save(version, actor, "Loaded from a file")
        if not (as_draft or item.draft or any(other.status == Status.PUBLISHED for other in stored)):
            publish(version, actor=actor)
        results.append(Loaded(version, new=True))
    return results
