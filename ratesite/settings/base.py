"""Applications, templates and languages."""

from zoneinfo import ZoneInfo

from django.core.exceptions import ImproperlyConfigured

from .api import API_APPS
from .database import DATABASES as DATABASES  # Released under this module.
from .environment import ASSETS_DIR, env
from .logins import LOGIN_APPS, LOGIN_MIDDLEWARE
from .operations import OUTER_MIDDLEWARE

INSTALLED_APPS = [
    "ratesite",
    "billing.logins",
    "billing",
    "tariffs",
    "ratesite.admin_app.SetupConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django_htmx",
    "simple_history",
    *LOGIN_APPS,
    *API_APPS,
]

MIDDLEWARE = [
    *OUTER_MIDDLEWARE,
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    *LOGIN_MIDDLEWARE,
    "billing.web.busy.BusyMiddleware",
    "billing.web.sent_once.SentOnceMiddleware",
]
FORM_RENDERER = "billing.web.older_pages.Renderer"
CSRF_FAILURE_VIEW = "billing.staff.unsent.csrf_failure"

ROOT_URLCONF = "ratesite.urls"
WSGI_APPLICATION = "ratesite.wsgi.application"
AUTH_USER_MODEL = "logins.User"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.template.context_processors.i18n",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "billing.context.utility",
            ],
        },
    },
]

# The tariff editor has a field for each cell of a table.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000
# For a batch sent to the API.
DATA_UPLOAD_MAX_MEMORY_SIZE = 5_000_000
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static"]

USE_TZ = True
TIME_ZONE = env.str("TIME_ZONE", "America/Los_Angeles")
try:
    ZoneInfo(TIME_ZONE)
except (KeyError, ValueError, OSError):
    raise ImproperlyConfigured(
        f"TIME_ZONE: {TIME_ZONE!r} is not a time zone; use a name such as America/Chicago."
    ) from None

LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("es", "Español")]
LOCALE_PATHS = [ASSETS_DIR / "locale"]
