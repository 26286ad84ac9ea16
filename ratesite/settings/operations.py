"""Secrets, hosts, security headers, static files, mail and logs."""

from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from .database import CACHES as CACHES  # Released under this module.
from .environment import DATA_DIR, env, env_flag, env_number, env_text, site_address
from .secret import stored_secret_key

DEBUG = env_flag("DEBUG", False)
SECRET_KEY_FILE = DATA_DIR / "secret-key"
SECRET_KEY = env_text("SECRET_KEY") or stored_secret_key(SECRET_KEY_FILE)

SITE_URL = site_address(env_text("SITE_URL") or "http://127.0.0.1:8000")
_site = urlsplit(SITE_URL)
_host = f"[{_site.hostname}]" if ":" in str(_site.hostname) else str(_site.hostname)
_loopback = ["localhost", "127.0.0.1", "[::1]"]
SITE_IS_LOCAL = _host in _loopback
ALLOWED_HOSTS = [_host, *_loopback, *(host.strip() for host in env.list("ALLOWED_HOSTS", default=[]))]
CSRF_TRUSTED_ORIGINS = [SITE_URL]

_https = _site.scheme == "https"
# The web server speaks plain HTTP, so an https site has a proxy in front of it.
TRUSTED_PROXIES = ALLAUTH_TRUSTED_PROXY_COUNT = env_number("TRUSTED_PROXIES", int(_https))
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if TRUSTED_PROXIES else None
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = _https
SECURE_HSTS_SECONDS = env_number("HSTS_SECONDS", 365 * 86400) if _https else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = _https
# Browsers' preload list takes months to leave, so joining it is the utility's choice.
SECURE_HSTS_PRELOAD = _https and env_flag("HSTS_PRELOAD", False)
SILENCED_SYSTEM_CHECKS = ["security.W021"]
CONTENT_SECURITY_POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)

OUTER_MIDDLEWARE = [
    "ratesite.health.answer_probes",
    "ratesite.middleware.content_security_policy",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "ratesite.middleware.log_requests",
]
# Static files are served from where they are installed, so there is nothing to collect.
WHITENOISE_USE_FINDERS = True

DEFAULT_FROM_EMAIL = env_text("EMAIL_FROM") or f"billing@{'localhost' if SITE_IS_LOCAL else _host}"
EMAIL_FILE_PATH = DATA_DIR / "mail"
EMAIL_HOST = env_text("EMAIL_HOST")
EMAIL_BACKEND = f"django.core.mail.backends.{'smtp' if EMAIL_HOST else 'filebased'}.EmailBackend"
_security = env_text("EMAIL_SECURITY").lower() or "starttls"
_ports = {"starttls": 587, "tls": 465, "none": 25}
if _security not in _ports:
    raise ImproperlyConfigured(f"EMAIL_SECURITY: {_security!r} is not one of {', '.join(_ports)}.")
EMAIL_PORT = env_number("EMAIL_PORT", _ports[_security])
EMAIL_USE_TLS, EMAIL_USE_SSL = _security == "starttls", _security == "tls"
EMAIL_HOST_USER = env_text("EMAIL_HOST_USER")
EMAIL_HOST_PASSWORD = env_text("EMAIL_HOST_PASSWORD")
EMAIL_TIMEOUT = 20

LOG_LEVEL = env_text("LOG_LEVEL").upper() or ("WARNING" if SITE_IS_LOCAL else "INFO")
if LOG_LEVEL not in ("DEBUG", "INFO", "WARNING", "ERROR"):
    raise ImproperlyConfigured(f"LOG_LEVEL: {LOG_LEVEL!r} is not one of DEBUG, INFO, WARNING, ERROR.")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "ratesite.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": LOG_LEVEL},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        # The request log already has a line for each refusal.
        "django.request": {"level": "ERROR"},
        # Below this these log whole requests and answers.
        "stripe": {"level": "WARNING"},
        "twilio": {"level": "WARNING"},
    },
}
