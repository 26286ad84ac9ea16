"""Secrets, hosts, security headers, static files, mail and logs."""

from django.core.management.utils import get_random_secret_key

from .environment import DATA_DIR, env

DEBUG = env.bool("DEBUG", False)
_key_file = DATA_DIR / "secret-key"
if not env.str("SECRET_KEY", "") and not _key_file.exists():
    _key_file.write_text(get_random_secret_key())
SECRET_KEY = env.str("SECRET_KEY", "") or _key_file.read_text()
SITE_URL = env.str("SITE_URL", "http://127.0.0.1:8000").rstrip("/")
ALLOWED_HOSTS = env.list("ALLOWED_HOSTS", default=["localhost", "127.0.0.1"])

OUTER_MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
]
WHITENOISE_USE_FINDERS = True

EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = DATA_DIR / "mail"
