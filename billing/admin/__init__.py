from django.contrib import admin

from billing.admin import assistance, droughts, issued, logins, past_due, records, tokens, utility
from billing.admin.versions import BilledVersionAdmin
from tariffs.models import TariffVersion

__all__ = ["assistance", "droughts", "issued", "logins", "past_due", "records", "tokens", "utility"]

admin.site.index_title = "Setup"
admin.site.unregister(TariffVersion)
admin.site.register(TariffVersion, BilledVersionAdmin)
