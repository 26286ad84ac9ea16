from django.contrib import admin
from django.urls import include, path

handler500 = "ratesite.full_disk.server_error"
urlpatterns = [
    path("admin/", admin.site.urls),
    path("staff/", include("billing.staff.urls")),
    path("api/", include("billing.api.urls")),
    path("pay/", include("billing.portal.paying.urls")),
    path("rates/", include("tariffs.urls")),
    path("", include("ratesite.health")),
    path("", include("billing.portal.login_urls")),
    path("", include("billing.portal.urls")),
]
