from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from tariffs.models import Schedule


class ScheduleAdmin(admin.ModelAdmin):
    list_display = ["name", "code", "supplies", "public", "rates"]
    list_filter = ["public", "is_example"]
    search_fields = ["name", "code"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        # Files and other programs know a schedule by its code.
        return ["code", "rates"] if obj else []

    def rates(self, schedule: Schedule) -> str:
        url = reverse("admin:tariffs_tariffversion_changelist", query={"schedule__id__exact": schedule.pk})
        return format_html('<a href="{}">Versions</a>', url)
