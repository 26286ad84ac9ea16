"""Tells a full disk from other faults, so that it is reported as what it is."""

import errno
import sys

from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.views.defaults import server_error as usual_server_error
from psycopg.errors import DiskFull

NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
RETRY_SECONDS = 600


def is_out_of_room(error: BaseException | None) -> bool:
    """Look through the errors that led to this one too."""
    while error:
        if isinstance(error, DiskFull) or getattr(error, "errno", None) in NO_ROOM:
            return True
        # SQLite says this when it cannot grow its file, and the other when it cannot start its log.
        if getattr(error, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE"):
            return True
        error = error.__cause__ or error.__context__
    return False


def server_error(request: HttpRequest) -> HttpResponse:
    if not is_out_of_room(sys.exception()):
        return usual_server_error(request)
    page = render_to_string("full_disk.html")
    return HttpResponse(page, status=503, headers={"Retry-After": str(RETRY_SECONDS)})
