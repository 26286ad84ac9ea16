"""Admin pages that stay quick with millions of rows, and write through the services."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import DateField, Model, QuerySet
from django.http import HttpRequest

from billing.errors import Refused
from billing.services.customers.search import clean_text
from billing.services.maintenance import delete_record, save_record
from billing.web.older_pages import CHECK_AGAIN, guard_older_pages
from tariffs.date_limits import DATE_LIMITS

COUNTED = 10_000
FOUND = 200
# For `formfield_overrides`, in every page and inline that has a date.
LIMITED_DATES: Any = {DateField: {"validators": DATE_LIMITS}}


class CappedPaginator(Paginator):
    """Counting a city's rows takes seconds; past the cap, search or filter."""

    @cached_property
    def count(self) -> int:
        assert isinstance(self.object_list, QuerySet)
        return self.object_list.order_by().values("pk")[:COUNTED].count()


class LargeTableAdmin(admin.ModelAdmin):
    paginator = CappedPaginator
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    list_per_page = 25
    list_max_show_all = 0
    ordering = ["-pk"]
    actions: Any = None
    search_fields = ["pk"]
    # In place of `search_fields`: an indexed search for ids, and the field that they are matched on.
    finder: tuple[Callable[[str, int], list[int]], str] | None = None

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Any], search_term: str
    ) -> tuple[QuerySet[Any], bool]:
        if not self.finder or not (text := clean_text(search_term)):
            return super().get_search_results(request, queryset, clean_text(search_term))
        find, field = self.finder
        return queryset.filter(**{f"{field}__in": find(text, FOUND)}), False


class ReadOnlyAdmin(LargeTableAdmin):
    """For what is frozen, or is changed only in the billing office."""

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission


class MaintainedForm(forms.ModelForm):
    reason = forms.CharField(required=False, max_length=500, help_text="Needed if issued bills may change.")

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._outdated = guard_older_pages(self) if self.instance.pk else []

    def clean(self) -> dict[str, Any] | None:
        if self._outdated:
            raise forms.ValidationError([*self._outdated, CHECK_AGAIN])
        return super().clean()

    def changed_fields(self) -> list[str]:
        return [field.name for field in self.instance._meta.fields if field.name in self.changed_data]

    def _post_clean(self) -> None:
        """Tries the change and undoes it, so that a refusal shows on the form."""
        super()._post_clean()  # type: ignore[misc]
        if self.errors:
            return
        key, adding = self.instance.pk, self.instance._state.adding
        try:
            with transaction.atomic():
                save_record(
                    self.instance, self.changed_fields(), actor=None, reason=self.cleaned_data["reason"]
                )
                transaction.set_rollback(True)
        except Refused as refusal:
            self.add_error(None, str(refusal))
        self.instance.pk, self.instance._state.adding = key, adding


class MaintainedAdmin(LargeTableAdmin):
    form = MaintainedForm
    formfield_overrides = LIMITED_DATES

    def save_model(self, request: Any, obj: Model, form: Any, change: bool) -> None:
        reason = form.cleaned_data["reason"]
        self._tell(request, save_record(obj, form.changed_fields(), actor=request.user, reason=reason))

    def delete_model(self, request: Any, obj: Model) -> None:
        self._tell(request, delete_record(obj, actor=request.user))

    def _tell(self, request: HttpRequest, correction: Model | None) -> None:
        if correction:
            messages.warning(
                request, "This touches issued bills. They are listed under Rebills in the billing office."
            )
