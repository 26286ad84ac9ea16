"""Starts and runs a study, a block of accounts at a time, so that memory stays flat."""

import csv
import io
from collections.abc import Iterator
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from billing.logins.models import User
from billing.models.impact import ImpactRows, ImpactStudy
from billing.money import dollars
from billing.services.common.queue import enqueue
from billing.services.insight.impact.repricing import Repricer
from billing.services.insight.impact.tally import Tally
from billing.services.ledger.overdue import account_blocks, block_from
from billing.spreadsheets import as_text
from tariffs.engine import compile_version
from tariffs.models import TariffVersion

STALLED = timedelta(minutes=5)


@transaction.atomic
def start_study(version: TariffVersion, *, today: date, actor: User | None) -> ImpactStudy:
    """Replaces the version's earlier study."""
    compile_version(version.definition, effective_from=version.effective_from)
    TariffVersion.objects.select_for_update(no_key=True).get(pk=version.pk)
    ImpactStudy.objects.filter(version=version).delete()
    study = ImpactStudy.objects.create(
        version=version, definition=version.definition, through=today, requested_by=actor
    )
    enqueue("billing.study_impact", study_id=study.pk, attempt=0)
    return study


def run_study(study_id: int, attempt: int) -> None:
    """Of several workers with the same message one goes on; it stops if the study is replaced."""
    if not ImpactStudy.objects.filter(pk=study_id, attempt=attempt, result__isnull=True).update(
        attempt=F("attempt") + 1
    ):
        return
    ours = ImpactStudy.objects.filter(pk=study_id, attempt=attempt + 1)
    if not (study := ours.first()):
        return
    study.rows.all().delete()
    repricer, tally = Repricer(study.version, study.definition, study.through), Tally()
    for first in account_blocks():
        text = io.StringIO()
        for account in tally.add_block(repricer.price_block(block_from(first))):
            amounts = map(dollars, (account.before, account.after, account.after - account.before))
            csv.writer(text).writerow(
                map(as_text, (account.number, account.name, account.group, account.bills, *amounts))
            )
        with transaction.atomic():
            if not ours.update(worked_at=timezone.now(), bills_done=tally.bills):
                return
            ImpactRows.objects.create(study=study, text=text.getvalue())
    ours.update(result={**tally.result(repricer.labels), **repricer.notes()})


def resume_studies(now: datetime) -> None:
    for pk, attempt in ImpactStudy.objects.filter(
        result__isnull=True, worked_at__lt=now - STALLED
    ).values_list("pk", "attempt"):
        enqueue("billing.study_impact", study_id=pk, attempt=attempt)


def csv_of(study: ImpactStudy) -> Iterator[str]:
    yield "\ufeffaccount,name,class,bills,before,after,difference\r\n"
    for pk in list(study.rows.order_by("pk").values_list("pk", flat=True)):
        yield ImpactRows.objects.values_list("text", flat=True).get(pk=pk)
