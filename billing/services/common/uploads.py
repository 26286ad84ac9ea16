"""Keeping uploaded files, and the state of each one's import."""

import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import IO, Any

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from billing.errors import Refused
from billing.logins.models import User
from billing.models.uploads import ColumnMapping, Upload, UploadPiece
from billing.services.common.queue import enqueue

PIECE_BYTES = 4_000_000
KEEP_FILES = timedelta(days=30)
# A file that has stopped this many workers is not given to another.
MOST_TRIES = 3
BUSY = (Upload.Status.QUEUED, Upload.Status.RUNNING)


@transaction.atomic
def store_upload(kind: str, name: str, file: IO[bytes], *, size: int, actor: User | None) -> Upload:
    upload = Upload.objects.create(kind=kind, name=name[-200:], size=size, uploaded_by=actor)
    _store(upload, UploadPiece.Of.FILE, file)
    return upload


def content(upload: Upload, of: str = UploadPiece.Of.FILE) -> Iterator[bytes]:
    for pk in list(upload.pieces.filter(of=of).order_by("pk").values_list("pk", flat=True)):
        yield zlib.decompress(UploadPiece.objects.values_list("data", flat=True).get(pk=pk))


def has_content(upload: Upload, of: str = UploadPiece.Of.FILE) -> bool:
    return upload.pieces.filter(of=of).exists()


def remembered_columns(kind: str, headings: Sequence[str]) -> dict[str, str]:
    mapping = ColumnMapping.objects.filter(kind=kind, fingerprint=_fingerprint(headings)).first()
    return dict(mapping.columns) if mapping else {}


def remember_columns(kind: str, headings: Sequence[str], columns: dict[str, str]) -> None:
    key: dict[str, Any] = {"kind": kind, "fingerprint": _fingerprint(headings)}
    if columns:
        ColumnMapping.objects.update_or_create(**key, defaults={"columns": columns})
    else:
        ColumnMapping.objects.filter(**key).delete()


def choose_options(upload: Upload, options: dict[str, Any]) -> None:
    """New options make the last result out of date."""
    _change_idle(upload, options=options, status=Upload.Status.DRAFT, result={})


@transaction.atomic
def start_import(upload: Upload, options: dict[str, Any], *, actor: User | None) -> None:
    if not has_content(upload):
        raise Refused("This file is no longer kept. Upload it again.")
    queued = {"status": Upload.Status.QUEUED, "attempt": F("attempt") + 1, "tries": 0}
    _change_idle(upload, options=options, result={}, started_by=actor, **queued)
    upload.pieces.filter(of=UploadPiece.Of.REJECTS).delete()
    enqueue("billing.import_upload", upload_id=upload.pk, attempt=upload.attempt)


def claim(upload_id: int, attempt: int) -> Upload | None:
    """Of all the workers that get a message, one gets the upload."""
    waiting = Upload.objects.filter(pk=upload_id, attempt=attempt, status=Upload.Status.QUEUED)
    if not waiting.update(status=Upload.Status.RUNNING, tries=F("tries") + 1, changed_at=timezone.now()):
        return None
    return Upload.objects.get(pk=upload_id)


@transaction.atomic
def finish(upload: Upload, status: str, result: dict[str, Any], rejects: IO[bytes] | None = None) -> bool:
    """False if the import was meanwhile given to another worker."""
    mine = Upload.objects.filter(pk=upload.pk, attempt=upload.attempt, status=Upload.Status.RUNNING)
    if not mine.update(status=status, result=result, changed_at=timezone.now()):
        return False
    if rejects:
        _store(upload, UploadPiece.Of.REJECTS, rejects)
    return True


@transaction.atomic
def requeue(uploads: Iterable[Upload]) -> None:
    """For imports whose message or worker was lost. A new attempt shuts out a worker that was only slow."""
    for upload in uploads:
        same = Upload.objects.filter(pk=upload.pk, attempt=upload.attempt, status=upload.status)
        if upload.tries >= MOST_TRIES:
            error = "The import stopped its worker several times. Split the file, or use the command."
            same.update(status=Upload.Status.REFUSED, result={"error": error}, changed_at=timezone.now())
        elif same.update(status=Upload.Status.QUEUED, attempt=upload.attempt + 1, changed_at=timezone.now()):
            enqueue("billing.import_upload", upload_id=upload.pk, attempt=upload.attempt + 1)


def forget_old_files(now: datetime) -> None:
    """The record of each import stays."""
    old = UploadPiece.objects.filter(upload__changed_at__lt=now - KEEP_FILES)
    old.exclude(upload__status__in=BUSY).delete()


def _change_idle(upload: Upload, **values: Any) -> None:
    idle = Upload.objects.filter(pk=upload.pk).exclude(status__in=[*BUSY, Upload.Status.IMPORTED])
    if not idle.update(changed_at=timezone.now(), **values):
        raise Refused("This file is being imported, or has been.")
    upload.refresh_from_db()


def _store(upload: Upload, of: str, file: IO[bytes]) -> None:
    while piece := file.read(PIECE_BYTES):
        UploadPiece.objects.create(upload=upload, of=of, data=zlib.compress(piece, 1))


def _fingerprint(headings: Sequence[str]) -> str:
    return hashlib.sha256(json.dumps(sorted(heading.casefold() for heading in headings)).encode()).hexdigest()
