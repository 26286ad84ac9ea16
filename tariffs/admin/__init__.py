from django.contrib import admin

from tariffs.admin.schedules import ScheduleAdmin
from tariffs.admin.versions import VersionAdmin
from tariffs.models import Schedule, TariffVersion

admin.site.register(Schedule, ScheduleAdmin)
admin.site.register(TariffVersion, VersionAdmin)
