"""From the answers to an ordinary definition, and from changed figures back to the answers."""

from collections.abc import Iterator, Mapping
from typing import Any

from tariffs.engine import tidy
from tariffs.engine.definition import Definition
from tariffs.engine.rises import Path
from tariffs.guide.answers import Answers, Entered
from tariffs.guide.checking import is_billed
from tariffs.guide.drafting import Draft
from tariffs.guide.identities import ALONE, KEYED, USUAL_CLASS, with_keys
from tariffs.guide.metered import Metered
from tariffs.guide.other_charges import add_other_charges

PAYMENT_FIGURES = ("due_day", "due_days", "grace_days", "late_percent", "late_minimum", "late_flat")


def build(answers: Mapping[str, str]) -> Definition:
    """The answers must have passed `mistakes_in`."""
    return tidy(_build(Answers(with_keys(answers))))


def answers_behind(definition: Mapping[str, Any], answers: Mapping[str, str]) -> dict[str, str] | None:
    """The answers with the definition's figures. None if it was changed in a way that they cannot say."""
    if not answers:
        return None
    updated = dict(answers)
    for path, entered in _entered(_build(Answers(with_keys(answers))), ()):
        try:
            value: Any = definition
            for step in path:
                value = value[step]
        except LookupError:
            return None
        if isinstance(value, str) and value != entered:
            updated[entered.question] = value + entered.mark
    rules = {section: items for section, items in definition.items() if section != "examples"}
    try:
        return updated if with_decisions(build(updated), definition) == rules else None
    except ValueError:
        return None


def with_decisions(built: Definition, earlier: Mapping[str, Any]) -> Definition:
    """Add what staff decided about removed classes and charges, which the guided page does not ask."""
    replaced = {item.get("name"): item.get("replaced", {}) for item in earlier.get("inputs", ())}
    for item in built.get("inputs", ()):
        choices = item.get("choices", ())
        pairs = replaced.get(item["name"], {}).items()
        item["replaced"] = {old: new for old, new in pairs if old not in choices and new in choices}
    follows = {charge.get("code"): charge.get("follows") for charge in earlier.get("charges", ())}
    for charge in built.get("charges", ()):
        charge["follows"] = follows.get(charge["code"])
    return tidy(built)


def _entered(node: Any, path: Path) -> Iterator[tuple[Path, Entered]]:
    if isinstance(node, Entered) and node:
        yield path, node
    elif isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _entered(child, (*path, step))


def _build(answers: Answers) -> Definition:
    draft = Draft(answers)
    _water_and_sewer(draft)
    add_other_charges(draft)
    payment: dict[str, Any] = {name: answers[name] for name in PAYMENT_FIGURES}
    payment["working_day"] = bool(answers["working_day"])
    payment["late_once"] = (
        bool(answers["late_percent"] or answers["late_flat"]) and not answers["late_monthly"]
    )
    return {**draft.definition(), "payment": payment}


def _water_and_sewer(draft: Draft) -> None:
    classes = draft.answers.rows("c")
    if any(each["choice"] for each in classes):
        _ask_class(draft, classes)
    for service in ("water", "sewer"):
        for each in classes:
            if not is_billed(each.part(service)):
                continue
            conditions = [f"customer_class == {str(each['choice'])!r}"] if len(classes) > 1 else []
            if service == "sewer" and draft.codes("water"):
                label = "Connected to the sewer", "Conectado al alcantarillado"
                conditions.append(draft.add("inputs", "has_sewer", label, kind="boolean", default="true"))
            suffix = "" if each["key"] == ALONE else f"_class_{each['key']}"
            Metered(draft, service, each, suffix=suffix, conditions=conditions).add_charges()
    sized = [str(each["choice"]) for each in classes if each["water.by_size"] or each["sewer.by_size"]]
    if draft.answers[KEYED] and "meter_size" in draft.names("inputs") and len(sized) < len(classes):
        draft.item("inputs", "meter_size")["when"] = f"customer_class in {sized!r}"


def _ask_class(draft: Draft, classes: list[Answers]) -> None:
    names = {str(each["choice"]): str(each["name"]) for each in classes}
    usual = next(each for each in classes if each["key"] == draft.answers[USUAL_CLASS])
    draft.add(
        "inputs",
        "customer_class",
        ("Customer class", "Clase de cliente"),
        kind="choice",
        choices=list(names),
        choice_labels={choice: name for choice, name in names.items() if name != choice},
        choice_labels_es={str(each["choice"]): str(each["name_es"]) for each in classes if each["name_es"]},
        default=str(usual["choice"]),
    )
