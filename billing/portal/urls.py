from django.urls import URLPattern, URLResolver, include, path
from django.views.i18n import set_language

from billing.portal import branding

portal: list[URLPattern | URLResolver] = [
    path("theme.css", branding.theme, name="theme"),
    path("logo.png", branding.logo, name="logo"),
    path("favicon.svg", branding.favicon, name="favicon"),
    path("language/", set_language, name="language"),
]

urlpatterns: list[URLPattern | URLResolver] = [path("", include((portal, "portal")))]
