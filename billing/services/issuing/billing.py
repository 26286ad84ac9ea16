"""Bills a set of accounts, in one transaction and a fixed number of queries. Safe to repeat."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from django.db import transaction

from billing.models import Service, Utility
from billing.services.common.locks import lock_accounts, of_accounts, share_billing_data
from billing.services.issuing.estimating import SETTLED_REASON, settle_estimates
from billing.services.issuing.rebilling import Rebill
from billing.services.pipeline.changes import Change
from billing.services.pipeline.drafting import Draft, Work, draft_bills
from billing.services.pipeline.following import find_leaders, follow, load_leads
from billing.services.pipeline.handovers import check_handovers
from billing.services.pipeline.holds import update_exceptions
from billing.services.pipeline.loading import load_services
from billing.services.pipeline.reading import estimate_missing_reads, find_periods, has_estimate
from billing.services.pipeline.screening import screen
from billing.services.pipeline.writing import Issue, write_statements

OVERESTIMATE_REASON = SETTLED_REASON


@dataclass
class Billed:
    bills: int = 0
    total_cents: int = 0
    held_accounts: set[int] = field(default_factory=set)
    statement_ids: list[int] = field(default_factory=list)
    work: Sequence[Work] = ()
    # Estimated bills that were rebilled on the way.
    settled: Sequence[Change] = ()


@transaction.atomic
def bill_accounts(
    account_ids: Sequence[int],
    *,
    through: date,
    today: date,
    estimate: bool = False,
    preview: bool = False,
    run_id: int | None = None,
    actor_id: int | None = None,
) -> Billed:
    """Bills each unbilled period that ends by `through`. A preview does the same and keeps nothing."""
    share_billing_data(of_accounts(account_ids))
    lock_accounts(account_ids)
    utility, selected = Utility.current(), Service.objects.filter(account__among=account_ids)
    services = load_services(selected)
    settled = Rebill()
    leaders = find_leaders(services)
    if estimated := [service for service in services if service.id not in leaders and has_estimate(service)]:
        settled = settle_estimates(estimated, utility, today=today, run_id=run_id, actor_id=actor_id)
        services = load_services(selected)
        leaders = find_leaders(services)

    grace_days = 0 if estimate else utility.missing_read_days
    unsettled = {service.id: hold for service, hold in settled.holds}
    work = [
        Work(service, [], unsettled[service.id])
        if service.id in unsettled
        else find_periods(service, through, utility, grace_days=grace_days)
        for service in services
        if service.id not in leaders
    ]
    if estimate:
        work = estimate_missing_reads(work, through, utility)
    draft_bills(work, bill_date=today)
    notices = screen(work, utility) + check_handovers(work, utility)
    if followers := [service for service in services if service.id in leaders]:
        leads = load_leads(followers, leaders, work)
        following = [
            Work(service, [], unsettled[service.id])
            if service.id in unsettled
            else follow(service, leads[service.id], through, today, utility)
            for service in followers
        ]
        draft_bills(following, bill_date=today)
        notices += screen(following, utility)
        work += following

    holds = [(item.service, item.hold) for item in work if item.hold]
    drafts = [draft for item in work for draft in item.drafts]
    held = {service.account_id for service, _ in holds}
    billed = Billed(
        len(drafts), sum(draft.quote.cents for draft in drafts), held, work=work, settled=settled.changes
    )
    if preview:
        transaction.set_rollback(True)
        return billed
    billed.statement_ids = write_statements(
        _issues(drafts), bill_date=today, run_id=run_id, actor_id=actor_id
    )
    update_exceptions(services, holds + notices, through=through, rebill=False)
    return billed


def _issues(drafts: Sequence[Draft]) -> list[Issue]:
    """A statement for each account and end date."""
    groups = defaultdict(list)
    for draft in drafts:
        groups[draft.service.account_id, draft.period.end].append(draft)
    return [Issue(key[0], groups[key]) for key in sorted(groups)]
