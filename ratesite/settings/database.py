"""The database, and where sign-ins and rate limits are kept."""

from django.core.exceptions import ImproperlyConfigured

from .environment import DATA_DIR, env

_database = env.db_url_config(env.str("DATABASE_URL", "") or "sqlite:///")
if not env.str("DATABASE_URL", ""):
    _database["NAME"] = str(DATA_DIR / "ratesite.sqlite3")
USES_SQLITE = _database.get("ENGINE") == "django.db.backends.sqlite3"
if USES_SQLITE:
    _database["OPTIONS"] = {
        # Taking the write lock first makes a transaction wait its turn instead of failing midway.
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-32000",
    }
    # In files, so that reading and signing in never wait for the one writer.
    SESSION_ENGINE = "django.contrib.sessions.backends.cache"
    _cache = {"BACKEND": "ratesite.file_cache.FileCache", "LOCATION": str(DATA_DIR / "cache")}
elif _database.get("ENGINE") == "django.db.backends.postgresql":
    _database.update(CONN_MAX_AGE=600, CONN_HEALTH_CHECKS=True)
    SESSION_ENGINE = "ratesite.sessions"
    # Every process and machine shares the database, and it outlives the broker.
    _cache = {"BACKEND": "django.core.cache.backends.db.DatabaseCache", "LOCATION": "ratesite_cache"}
else:
    raise ImproperlyConfigured("DATABASE_URL must begin with postgres:// or sqlite://.")
DATABASES = {"default": _database}
CACHES = {"default": {**_cache, "OPTIONS": {"MAX_ENTRIES": 50_000}}}
