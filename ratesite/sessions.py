"""Django's sessions in the database, read by a prepared query since every page begins with one."""

from datetime import datetime

from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.db.models import QuerySet
from django.utils import timezone

from tariffs.prepared import prepared


class SessionStore(db.SessionStore):
    def _get_session_from_db(self) -> Session | None:
        key = self.session_key
        found = _unexpired.first(key, timezone.now()) if key and key.isalnum() else None
        if not found:
            # A key that we did not issue is never adopted.
            self._session_key = None
        return found


@prepared
def _unexpired(key: str, now: datetime) -> QuerySet[Session]:
    return Session.objects.filter(session_key=key, expire_date__gt=now)
