"""Where a page's new rates go: into the draft in hand, or into a new draft of a frozen version."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from tariffs import services
from tariffs.admin.editing import CHANGED, fingerprint
from tariffs.admin.forms import effective_from_field
from tariffs.admin.pages import url_of
from tariffs.engine import TariffError
from tariffs.models import TariffVersion

JUST_MADE = "draft_just_made"


class WhenForm(forms.Form):
    effective_from = effective_from_field(label="The rates apply from")
    note = forms.CharField(label="Note, such as the ordinance", required=False, max_length=2000)

    def __init__(self, data: Any, version: TariffVersion | None) -> None:
        initial: dict[str, Any] = {"effective_from": timezone.localdate().replace(day=1)}
        if version and is_draft(version):
            initial = {"effective_from": version.effective_from, "note": version.note}
        elif version:
            initial = {"effective_from": suggested_start(version)}
        super().__init__(data, initial=initial, label_suffix="")
        if version and not is_draft(version):
            self.fields[
                "effective_from"
            ].help_text = f"To correct these rates, give their own date, {version.effective_from:%m/%d/%Y}."


def is_draft(version: TariffVersion) -> bool:
    return version.status == TariffVersion.Status.DRAFT


def next_start(version: TariffVersion) -> date:
    return date(max(timezone.localdate().year, version.effective_from.year) + 1, 1, 1)


def suggested_start(version: TariffVersion) -> date | None:
    """Suggest a date for new rates made from these. None if that could undo later, published rates."""
    return None if services.version_after(version) else next_start(version)


def draft_just_made(request: HttpRequest, day: date) -> TariffVersion | None:
    """Find the draft that this page made, if the user came Back to it or asks again for the same date."""
    made = request.session.get(JUST_MADE, {})
    if made.get("page") != request.path:
        return None
    drafts = TariffVersion.objects.filter(status=TariffVersion.Status.DRAFT).select_for_update(no_key=True)
    draft = drafts.filter(pk=made["id"]).first()
    if not draft or fingerprint(draft) != made["fingerprint"]:
        return None
    is_same_visit = made["visit"] and made["visit"] == request.POST.get("visit")
    return draft if is_same_visit or draft.effective_from == day else None


def note_draft_made(request: HttpRequest, draft: TariffVersion) -> None:
    request.session[JUST_MADE] = {
        "page": request.path,
        "visit": request.POST.get("visit", "")[:40],
        "id": draft.pk,
        "fingerprint": fingerprint(draft),
    }


def require_right_to_change(request: HttpRequest, version: TariffVersion) -> None:
    if not request.user.has_perm(f"tariffs.{'change' if is_draft(version) else 'add'}_tariffversion"):
        raise PermissionDenied


@transaction.atomic
def save_rates(
    request: HttpRequest,
    version: TariffVersion,
    definition: Mapping[str, Any],
    when: WhenForm,
    *,
    answers: Mapping[str, str] | None = None,
    is_new: bool = False,
) -> HttpResponse:
    """Raises TariffError if someone else changed the draft meanwhile."""
    draft = TariffVersion.objects.select_for_update(no_key=True).get(pk=version.pk)
    if not is_new and (request.POST.get("seen") != fingerprint(draft) or draft.status != version.status):
        raise TariffError(CHANGED)
    day, note = when.cleaned_data["effective_from"], when.cleaned_data["note"]
    is_copy = not is_draft(draft)
    again = draft_just_made(request, day) if is_copy else None
    if is_copy:
        draft = again or services.new_draft_from(draft, day, note=note, actor=request.user)
    if (draft.effective_from, draft.note) != (day, note):
        draft.effective_from = day
        draft.note = note
        services.save_details(draft, actor=request.user)
    answers = version.answers if answers is None else answers
    services.save_draft(draft, definition, actor=request.user, why="Entered the rates", answers=answers)
    if is_copy or is_new:
        note_draft_made(request, draft)
    saved = "The draft that you just made is updated." if again else "The draft is saved."
    messages.success(request, f"{saved} Nothing is billed on it until it is published.")
    return redirect(
        url_of(draft, "publish" if request.user.has_perm("tariffs.publish_tariffversion") else "change")
    )
