from django.urls import include, path

urlpatterns = [
    path("accounts/", include("allauth.urls")),
    path("access/", include("billing.portal.access.urls")),
]
