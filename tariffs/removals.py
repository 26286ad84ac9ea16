"""What becomes of the customers of a class, meter size, zone or charge that a draft no longer has."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

from tariffs.catalog import published_versions
from tariffs.conditions import charge_title
from tariffs.engine import Input, InputError, Version
from tariffs.engine.definition import Definition
from tariffs.engine.measures import ZONE
from tariffs.guide.answers import Answers
from tariffs.guide.building import answers_behind, build, with_decisions
from tariffs.guide.identities import USUAL_CLASS, family_of, with_keys
from tariffs.guide.other_charges import fee_code, flat_code
from tariffs.input_fields import shown
from tariffs.models import TariffVersion
from tariffs.town import town
from tariffs.trials import Trial

# The answer that leaves the draft as it is.
LET_GO = "-"


class Removal(NamedTuple):
    # An input's name, or empty for a charge.
    input: str
    # The choice, or the charge's code.
    value: str
    question: str
    options: list[tuple[str, str]]
    was_usual: bool = False

    @property
    def field(self) -> str:
        return f"becomes.{self.input}.{self.value}"

    @property
    def changes_draft(self) -> bool:
        return self.options[0][0] != LET_GO


class Decided(NamedTuple):
    definition: Definition
    answers: dict[str, str]


def heirs_of(draft: TariffVersion) -> dict[str, str]:
    """Return, for each new charge, the published one whose discounts and fund it takes.

    On the guided page that is the same charge of another season or class.
    """
    published = published_versions().get(draft.schedule_id, [])
    known = [
        charge.code
        for version in reversed(published)
        if version.key != draft.pk
        for charge in version.charges
    ]
    heirs = {}
    for charge in draft.definition.get("charges", ()):
        code = charge["code"]
        kin = [code.replace("_summer_", "_"), *(old for old in known if family_of(old) == family_of(code))]
        sources = [charge.get("follows"), *(kin if draft.answers else ())]
        if code not in known and (source := next((each for each in sources if each in known), None)):
            heirs[code] = source
    return heirs


def removed_choices(draft: TariffVersion, new: Version) -> Iterator[Removal]:
    """Ask about each choice that customers have, and that the draft cannot read."""
    earlier = published_versions().get(draft.schedule_id, [])
    earlier = [version for version in earlier if version.effective_from <= draft.effective_from]
    for name, item in new.inputs.items():
        olds = [version.inputs[name] for version in earlier if name in version.inputs]
        if not olds or not (item.kind == "choice" or item.measure == ZONE):
            continue
        # A zone that an earlier version let go has been asked about.
        olds = olds[-1:] if item.measure == ZONE else olds
        gone = {choice: old for old in olds for choice in old.choices if not _reads(item, choice)}
        counts = town().holders(draft, earlier[-1], name, gone) if gone else {}
        options = [(choice, f"Bill them as {shown(item, choice)}") for choice in item.choices]
        if item.measure == ZONE:
            options.insert(0, (LET_GO, "They pay the usual prices"))
        for choice, count in counts.items():
            old = gone[choice]
            what = old.choice_labels.get(choice) or shown(old, choice)
            question = f"{old.label} “{what}” is gone, and {_services(count)} it. What becomes of them?"
            yield Removal(name, choice, question, options, was_usual=choice == olds[-1].default)


def removed_charges(old: Version, new: Version, heirs: dict[str, str], trial: Trial) -> Iterator[Removal]:
    """Ask about each charge that the customers tried were paying, and that the draft does not have."""
    old_codes = {charge.code for charge in old.charges}
    kept = {charge.code for charge in new.charges} | set(heirs.values())
    added = [item for item in new.definition["charges"] if item["code"] not in {*old_codes, *heirs}]
    options = [(LET_GO, "They no longer pay it")]
    options += [
        (item["code"], f"It goes on as “{charge_title(new, item)}”, with the same discounts and fund")
        for item in added
        if not item.get("hidden")
    ]
    for item in old.definition["charges"]:
        if item["code"] not in kept and trial.payers_lost[item["code"]]:
            question = f"The charge “{charge_title(old, item)}” is gone. What becomes of those who pay it?"
            yield Removal("", item["code"], question, options)


def with_answers(
    draft: TariffVersion, before: TariffVersion, decisions: Sequence[tuple[Removal, str]]
) -> Decided:
    """Write into a draft what staff decided for each removal."""
    definition = deepcopy(draft.definition)
    answers = answers_behind(definition, draft.answers)
    answers = with_keys(answers) if answers else {}
    for removal, answer in decisions:
        if answer == LET_GO:
            continue
        if removal.input:
            _move_customers(definition, answers, removal, answer)
        else:
            _named(definition["charges"], "code", answer)["follows"] = removal.value
            _take_key(answers, answer, Answers(with_keys(before.answers)), removal.value)
    if not answers:
        return Decided(definition, draft.answers)
    rebuilt = with_decisions(build(answers), definition)
    return Decided({**rebuilt, "examples": definition.get("examples")}, answers)


def _move_customers(definition: Definition, answers: dict[str, str], removal: Removal, choice: str) -> None:
    item = _named(definition["inputs"], "name", removal.input)
    item.setdefault("replaced", {})[removal.value] = choice
    if removal.was_usual:
        item["default"] = choice
        for row in Answers(answers).rows("c"):
            if row["choice"] == choice:
                answers[USUAL_CLASS] = str(row["key"])


def _take_key(answers: dict[str, str], code: str, earlier: Answers, old_code: str) -> None:
    """A row of the guided page becomes the old one outright, so that customers keep their counts too."""
    for kind, code_of in (("flat", flat_code), ("fee", fee_code)):
        olds = [row for row in earlier.rows(kind) if code_of(row) == old_code]
        for row in Answers(answers).rows(kind):
            if olds and code_of(row) == code:
                answers[f"{row.prefix}key"] = str(olds[0]["key"])


def _named(items: list[dict[str, Any]], field: str, name: str) -> dict[str, Any]:
    return next(item for item in items if item[field] == name)


def _reads(item: Input, choice: str) -> bool:
    try:
        return item.read(choice) in item.choices
    except InputError:
        return False


def _services(count: int) -> str:
    return "1 service has" if count == 1 else f"{count:,} services have"
