from datetime import timedelta
from io import BytesIO

import pytest
from django.utils import timezone

from billing.errors import Refused
from billing.models.uploads import Upload, UploadPiece
from billing.services.common import uploads

pytestmark = pytest.mark.django_db
Status = Upload.Status


def stored():
    return uploads.store_upload("reads", "reads.csv", BytesIO(b"meter"), size=5, actor=None)


@pytest.fixture
def queued():
    uploads.start_import(upload := stored(), {}, actor=None)
    return upload


def test_one_worker_gets_an_upload_and_its_options_are_then_fixed(queued):
    assert uploads.claim(queued.pk, 1).status == Status.RUNNING
    assert uploads.claim(queued.pk, 1) is None
    with pytest.raises(Refused, match="being imported"):
        uploads.choose_options(queued, {"correct": True})


def test_a_slow_worker_is_shut_out_by_the_next_attempt(queued):
    slow = uploads.claim(queued.pk, 1)
    uploads.requeue([slow])
    second = uploads.claim(queued.pk, 2)
    uploads.requeue([slow])
    assert not uploads.finish(slow, Status.IMPORTED, {"by": "slow"})
    assert uploads.finish(second, Status.IMPORTED, {"by": "second"})
    assert Upload.objects.get().result == {"by": "second"}


def test_rejected_rows_are_kept_until_the_next_start(queued):
    uploads.finish(uploads.claim(queued.pk, 1), Status.REFUSED, {}, BytesIO(b"bad row"))
    assert list(uploads.content(queued, UploadPiece.Of.REJECTS)) == [b"bad row"]
    uploads.start_import(queued, {}, actor=None)
    assert not uploads.has_content(queued, UploadPiece.Of.REJECTS)


def test_a_file_that_stops_three_workers_is_refused(queued):
    statuses = []
    for attempt in (1, 2, 3):
        uploads.requeue([uploads.claim(queued.pk, attempt)])
        statuses.append(Upload.objects.get().status)
    assert statuses == [Status.QUEUED, Status.QUEUED, Status.REFUSED]


def test_a_file_is_kept_for_thirty_days_or_while_it_waits(queued):
    idle = stored()
    uploads.forget_old_files(timezone.now() + timedelta(days=29))
    assert uploads.has_content(idle)
    uploads.forget_old_files(timezone.now() + timedelta(days=31))
    assert uploads.has_content(queued)
    with pytest.raises(Refused, match="no longer kept"):
        uploads.start_import(idle, {}, actor=None)
