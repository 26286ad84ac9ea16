"""The last look before a draft is published: its warnings, and what it does to real customers."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from tariffs import services
from tariffs.admin.editing import CHANGED, checked, fingerprint
from tariffs.admin.pages import Page, url_of
from tariffs.cautions import cautions
from tariffs.engine import ExampleResult, TariffError, Version, rework_examples, run_examples
from tariffs.engine.droughts import stages_of
from tariffs.engine.measures import ZONE
from tariffs.engine.wording import long_date
from tariffs.error_words import without_code_names
from tariffs.figures import changed_figures, differ_only_in_figures
from tariffs.models import TariffVersion
from tariffs.removals import LET_GO, Removal, heirs_of, removed_charges, removed_choices, with_answers
from tariffs.rules_in_words import zone_names
from tariffs.samples import samples_of
from tariffs.town import town
from tariffs.trials import Trial, WinterBills

# Pages that name customers need more than a right to see tariffs.
SEES_CUSTOMERS = "billing.view_reports"


class Example(NamedTuple):
    result: ExampleResult
    before: Decimal | None
    error: str


@dataclass
class Review:
    version: TariffVersion
    new: Version
    before: TariffVersion | None
    old: Version | None

    def __post_init__(self) -> None:
        self.doubts = [*cautions(self.new, self.old), *self._undone(), *self._lapsing(), *self._places()]
        self.removals = list(removed_choices(self.version, self.new))
        self.trial = Trial()
        if self.old:
            heirs = heirs_of(self.version)
            self.trial = town().try_customers(self.version, self.old, self.new, heirs, timezone.localdate())
            self.removals += removed_charges(self.old, self.new, heirs, self.trial)

    @property
    def must_change(self) -> bool:
        return any(removal.changes_draft for removal in self.removals)

    @property
    def needs_confirming(self) -> bool:
        return bool(self.doubts) or self.trial.needs_confirming

    def examples(self) -> list[Example]:
        before = {each.name: each.expected for each in run_examples(self.old)} if self.old else {}
        return [
            Example(each, before.get(each.name), without_code_names(each.error, [self.new]))
            for each in run_examples(self.new)
        ]

    def renamed(self) -> Iterator[str]:
        if not self.old:
            return
        labels = {item["code"]: item["label"] for item in self.old.definition["charges"]}
        pairs = [(labels.get(item["code"]), item["label"]) for item in self.new.definition["charges"]]
        for name, item in self.new.inputs.items():
            if (old := self.old.inputs.get(name)) and item.kind == "choice":
                kept = (choice for choice in item.choices if choice in old.choices)
                pairs += [
                    (old.choice_labels.get(each, each), item.choice_labels.get(each, each)) for each in kept
                ]
        for was, now in dict.fromkeys(pairs):
            if was and was != now:
                yield f"“{was}” is now called “{now}”. It keeps its customers, discounts and fund."

    def _undone(self) -> Iterator[str]:
        origin = self.version.based_on
        before = self.before
        if not (origin and origin.published_at and before and before.published_at):
            return
        if (before.effective_from, before.published_at) > (origin.effective_from, origin.published_at):
            made_from = long_date(origin.effective_from, "en")
            newer = long_date(before.effective_from, "en")
            yield (
                f"This draft was made from the rates of {made_from}, not from those published for {newer}. "
                "It would undo what they changed."
            )

    def _lapsing(self) -> Iterator[str]:
        later = services.version_after(self.version)
        if later and self.old and not differ_only_in_figures(self.old, self.new):
            day = long_date(later.effective_from, "en")
            yield (
                f"This draft changes more than prices, and the rates published for {day} do not follow it. "
                "Make the same changes there, as a correction, or customers will change back or be held."
            )

    def _places(self) -> Iterator[str]:
        zones = {zone.key for zone in town().zones()}
        for item in self.new.inputs.values():
            for key, name in zone_names(item).items() if item.measure == ZONE else ():
                if zones and key not in zones:
                    yield f"You have no pressure zone called {name}. Publishing adds it, empty."
        dropped = stages_of(self.old).items() - stages_of(self.new).items() if self.old else ()
        spells = town().droughts(self.version.schedule_id) if dropped else []
        for stage, name in dropped:
            is_on = any(spell.stage == stage and spell.end > self.version.effective_from for spell in spells)
            if is_on and stage not in stages_of(self.new):
                yield f"{name} is switched on, and these rates have no price for it."


def publish(request: HttpRequest, page: Page) -> HttpResponse:
    version = page.version
    compiled, problems = checked(version.definition)
    if not compiled:
        return page.render(request, "publish", "Publish", problems=problems)
    before = services.version_before(version)
    earlier = checked(before.definition)[0] if before else None
    review = Review(version, compiled, before, earlier)
    is_first = not (before or services.version_after(version))
    if request.method == "POST":
        next_page = url_of(version, "change") if is_first else page.context["after_publishing"]
        try:
            return redirect(next_page if _act(request, review) else request.path)
        except TariffError as error:
            messages.error(request, str(error))
            return redirect(request.path)
    examples = review.examples()
    return page.render(
        request,
        "publish",
        "Publish",
        review=review,
        doubts=review.doubts,
        trial=review.trial,
        samples=samples_of(compiled),
        before=earlier and samples_of(earlier, like=compiled),
        winter=winter_example(request, compiled, version, ""),
        changes=changed_figures(earlier, compiled) if earlier else [],
        examples=examples,
        failing=[each for each in examples if not each.result.passed],
        corrects=before if before and before.effective_from == version.effective_from else None,
        backdated=version.effective_from < timezone.localdate() and not is_first,
        seen=fingerprint(version),
    )


def winter_example(
    request: HttpRequest, compiled: Version, version: TariffVersion | None, account: str
) -> WinterBills | None:
    if not (compiled.averages_use and request.user.has_perm(SEES_CUSTOMERS)):
        return None
    return town().winter_bills(compiled, version.schedule_id if version else None, account)


def _act(request: HttpRequest, review: Review) -> bool:
    """Publish the draft, or change it as the form says. Return whether it was published."""
    version = review.version
    if request.POST.get("seen") != fingerprint(version):
        raise TariffError(CHANGED)
    if "rework" in request.POST:
        reworked = rework_examples(version.definition)
        services.save_draft(version, reworked, actor=request.user, why="Accepted the examples' new totals")
        return False
    decisions = [(removal, _answer_to(request, removal)) for removal in review.removals]
    if review.before and any(answer != LET_GO for _, answer in decisions):
        decided = with_answers(version, review.before, decisions)
        why = "Said what becomes of customers"
        services.save_draft(version, decided.definition, actor=request.user, why=why, answers=decided.answers)
        messages.success(
            request, "Your answers are saved in the draft. Check what it does now, and then publish."
        )
        return False
    if review.needs_confirming and "checked" not in request.POST:
        raise TariffError("Nothing was published. Check the warnings, and confirm that the rates are right.")
    services.publish(version, actor=request.user)
    messages.success(request, f"{version} is published.")
    return True


def _answer_to(request: HttpRequest, removal: Removal) -> str:
    answer = request.POST.get(removal.field, "")
    if answer not in dict(removal.options):
        raise TariffError(f"Nothing was published. {removal.question}")
    return answer
