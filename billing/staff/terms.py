"""A service's terms, as text and as form fields, drawn from its tariff's inputs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils import timezone

from billing.services.customers.terms import term_inputs
from tariffs.catalog import published_versions
from tariffs.engine import Input
from tariffs.input_fields import field_for, shown
from tariffs.models import Schedule

PREFIX = "term_"


def describe_terms(values: Mapping[str, Any], inputs: Mapping[str, Input]) -> list[tuple[str, str]]:
    return [
        (inputs[name].label, shown(inputs[name], value))
        if name in inputs
        else (name.replace("_", " "), str(value))
        for name, value in values.items()
    ]


def add_term_fields(form: forms.BaseForm, schedule_id: int, values: Mapping[str, Any]) -> None:
    for name, item in inputs_from_today(schedule_id).items():
        form.fields[PREFIX + name] = field_for(_offering(item, values.get(name)), initial=values.get(name))


def inputs_from_today(schedule_id: int) -> dict[str, Input]:
    """Return a schedule's terms, each with the choices of today's rates and of any to come."""
    inputs = term_inputs(schedule_id)
    versions = published_versions().get(schedule_id, [])
    begun = sum(version.effective_from <= timezone.localdate() for version in versions)
    for name in [name for name, item in inputs.items() if item.kind == "choice"]:
        if items := [
            version.inputs[name] for version in versions[max(begun - 1, 0) :] if name in version.inputs
        ]:
            choices = tuple(dict.fromkeys(choice for item in items for choice in item.choices))
            labels = {
                choice: label for item in reversed(items) for choice, label in item.choice_labels.items()
            }
            inputs[name] = replace(items[0], choices=choices, choice_labels=labels)
    return inputs


def _offering(item: Input, held: Any) -> Input:
    """Keep the service's own choice on offer, or saving the form would change it unasked."""
    if item.kind != "choice" or not held:
        return item
    labels = {**item.choice_labels, held: shown(item, held)}
    return replace(
        item, choices=tuple(dict.fromkeys([*item.choices, held])), choice_labels=labels, replaced={}
    )


def terms_given(data: Mapping[str, Any]) -> dict[str, Any]:
    """None for a term that was left empty."""
    return {
        name.removeprefix(PREFIX): None if value == "" else value
        for name, value in data.items()
        if name.startswith(PREFIX)
    }


def schedule_asked_for(request: HttpRequest) -> Schedule | None:
    """Find the published schedule that a link names, be it only an example."""
    published = Schedule.objects.filter(pk__in=published_versions())
    return next((one for one in published if one.code == request.GET.get("schedule")), None)
