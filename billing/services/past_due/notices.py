"""Making notices in batches, and recording that they went out."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Exists, Max, OuterRef, QuerySet

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import spoken
from billing.models import LedgerEntry, Utility
from billing.models.past_due import Case, Notice, NoticeBatch, Step
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.mail import new_mail, queue_mails, reachable_by_mail
from billing.services.common.owner_copies import copied_places, copy_for
from billing.services.common.recovering import refuse_while_recovering
from billing.services.past_due.letters import Writer
from billing.services.past_due.reviewing import review
from billing.services.past_due.rules import Rules
from billing.services.past_due.shutting_off import charge_step, required_rules
from billing.services.past_due.situations import Situation, situations_of
from billing.services.past_due.timetable import first_shut_off_day, why_untrue

MOST_IN_A_BATCH = 250
MOST_AHEAD = timedelta(days=7)
ON_PAPER = (Step.REMINDER, Step.NOTICE, Step.HANGER)


def cases_ready_for(step: str, today: date) -> QuerySet[Case]:
    """As of each one's last review. Those with a notice printed but not yet sent are left out."""
    printed = Notice.objects.filter(case=OuterRef("pk"), given_on=None)
    ready = Case.objects.filter(closed_on=None, next_step=step, next_on__lte=today, is_protected=False)
    return ready.exclude(Exists(printed))


@transaction.atomic
def make_batch(
    kind: str,
    *,
    today: date,
    actor: User | None,
    cases: Collection[int] | None = None,
    mail_on: date | None = None,
) -> NoticeBatch:
    """Make notices whose dates are right if they go out by `mail_on`, which is today unless given."""
    refuse_while_recovering()
    rules = required_rules()
    mail_on = mail_on or today
    if not today <= mail_on <= today + MOST_AHEAD:
        raise Refused(f"They must go out from today to {spoken(today + MOST_AHEAD)}.")
    if not Utility.current().phone:
        raise Refused("A notice must say whom to call. Give the utility's phone number under Setup first.")
    ready = cases_ready_for(kind, today).order_by("pk")
    ready = ready if cases is None else ready.filter(pk__among=cases)
    going = review(set(ready.values_list("account", flat=True)[:MOST_IN_A_BATCH]), rules, today)
    still_ready = set(
        ready.filter(account__among=[each.account.pk for each in going]).values_list("pk", flat=True)
    )
    due = [each for each in going if each.case and each.case.pk in still_ready]
    if not due or kind not in ON_PAPER:
        raise Refused("No account is ready for that step.")
    batch = NoticeBatch.objects.create(kind=kind, dated_on=today, mail_on=mail_on, made_by=actor)
    Notice.objects.bulk_create(_written(kind, due, rules, today, batch), batch_size=50)
    audit.record("notices.made", f"Made {batch}, for {len(due)} places.", actor=actor)
    return batch


def untrue_notices(
    batch: NoticeBatch, given_on: date, today: date, *, is_sealed: bool = False
) -> dict[int, str]:
    """Say, by id, what would be wrong in each of a batch's notices if it went out that day.

    With `is_sealed`, a payment of that very day is taken to have come after the envelopes were sealed.
    """
    rules = required_rules()
    notices = list(batch.notices.select_related("case"))
    account_ids = {notice.case.account_id for notice in notices}
    facts = {each.case: each.facts for each in situations_of(account_ids, rules, today)}
    credits = LedgerEntry.objects.filter(account__among=account_ids, amount_cents__lt=0)
    credits = credits.filter(recorded_at__date__lt=given_on) if is_sealed else credits
    last_credits = dict(credits.values_list("account").annotate(Max("pk")))
    writer = Writer(rules)
    found = {}
    for notice in (each for each in notices if each.case in facts):
        is_paid_since = last_credits.get(notice.case.account_id, 0) > notice.last_entry_id
        if why := why_untrue(notice, facts[notice.case], rules, given_on, is_paid_since=is_paid_since):
            found[notice.pk] = why
        elif writer.lacks_hours(notice):
            found[notice.pk] = "It lacks the office's hours"
    return found


@transaction.atomic
def confirm_batch(
    batch: NoticeBatch, given_on: date, *, left_out: Collection[int] = (), today: date, actor: User | None
) -> int:
    """Record that notices went out, and return how many do not count because they were untrue that day.

    Those will be made again, as will those `left_out`, which did not go.
    """
    if not batch.dated_on <= given_on <= today:
        raise Refused(f"The day must be from {spoken(batch.dated_on)}, when they were made, to today.")
    account_ids = set(batch.notices.values_list("case__account", flat=True))
    lock_accounts(account_ids)
    if not NoticeBatch.objects.filter(pk=batch.pk, given_on=None).update(given_on=given_on):
        return 0
    rules = required_rules()
    batch.notices.filter(pk__among=left_out).delete()
    untrue = untrue_notices(batch, given_on, today, is_sealed=True)
    for notice in batch.notices.select_related("case"):
        description = f"{notice} for {format_money(notice.cents)} went out on {given_on}."
        if notice.pk in untrue:
            description += f" {untrue[notice.pk]}, so it does not count."
        audit.record("notice.given", description, actor=actor, account_id=notice.case.account_id)
    batch.notices.filter(pk__among=untrue.keys()).delete()
    batch.notices.update(given_on=given_on)
    batch.given_on = given_on
    unprotected = {each.case for each in review(account_ids, rules, today) if not each.position.shields}
    given = batch.notices.select_related("case__account")
    _follow_up([notice for notice in given if notice.case in unprotected], rules, today, actor)
    return len(untrue)


@transaction.atomic
def make_again(batch: NoticeBatch, *, mail_on: date, today: date, actor: User | None) -> NoticeBatch:
    """Replace a batch that has not gone with one for the same places, with new dates and amounts."""
    cases = list(batch.notices.values_list("case", flat=True))
    discard_batch(batch, actor=actor)
    review(
        set(Case.objects.filter(pk__among=cases).values_list("account", flat=True)), required_rules(), today
    )
    return make_batch(batch.kind, today=today, actor=actor, cases=cases, mail_on=mail_on)


@transaction.atomic
def discard_batch(batch: NoticeBatch, *, actor: User | None) -> None:
    lock_accounts(batch.notices.values_list("case__account", flat=True))
    if NoticeBatch.objects.filter(pk=batch.pk).exclude(given_on=None).exists():
        raise Refused("These notices have gone out.")
    audit.record("notices.discarded", f"Discarded {batch}.", actor=actor)
    batch.delete()


@transaction.atomic
def note_returned_mail(notice: Notice, *, today: date, actor: User | None) -> None:
    """A door hanger is then needed, whatever the process says."""
    account_id = notice.case.account_id
    lock_accounts([account_id])
    if Notice.objects.filter(pk=notice.pk, returned_on=None).update(returned_on=today):
        audit.record(
            "notice.returned", f"{notice} of {notice.dated_on} came back.", actor=actor, account_id=account_id
        )
        review([account_id], required_rules(), today)


def email_reminders(going: Sequence[Situation], rules: Rules, today: date) -> set[int]:
    """To those whom email reaches; the others' wait to be printed. Returns the accounts. Hold their locks."""
    ready = cases_ready_for(Step.REMINDER, today).filter(reachable_by_mail())
    ids = set(ready.filter(account__among=[each.account.pk for each in going]).values_list("pk", flat=True))
    due = [each for each in going if each.case and each.case.pk in ids]
    if due:
        notices = _written(Step.REMINDER, due, rules, today, None)
        _follow_up(Notice.objects.bulk_create(notices, batch_size=200), rules, today, None)
    return {each.account.pk for each in due}


def _written(
    kind: str, due: Sequence[Situation], rules: Rules, today: date, batch: NoticeBatch | None
) -> list[Notice]:
    writer = Writer(rules)
    mail_on = (batch and batch.mail_on) or today
    notices = []
    for situation in due:
        assert situation.case
        shut_off_on = None
        if kind == Step.NOTICE:
            shut_off_on = first_shut_off_day(situation.facts, rules, mail_on)
        elif kind == Step.HANGER:
            warned_on = rules.shut_off_day_from(rules.after_hanger(mail_on, situation.facts.has_occupants))
            shut_off_on = max(situation.position.shut_off_on or warned_on, warned_on)
        notices.append(
            Notice(
                case=situation.case,
                batch=batch,
                kind=kind,
                dated_on=today,
                given_on=None if batch else today,
                cents=situation.position.cents,
                last_entry_id=situation.last_entry_id,
                plans_before=situation.facts.plans,
                shut_off_on=shut_off_on,
                to_occupant=situation.facts.has_occupants,
                letters=writer.letters(kind, situation, shut_off_on),
            )
        )
    return notices


def _follow_up(notices: Sequence[Notice], rules: Rules, today: date, actor: User | None) -> None:
    places = copied_places({notice.case.service_id for notice in notices})
    mails = []
    for notice in notices:
        case = notice.case
        charge_step(case, notice.kind, rules, today, actor)
        key = f"notice:{notice.pk}"
        mails.append(
            new_mail(case.account_id, key=key, template="past_due", context=notice.letters[0]["sections"][0])
        )
        if notice.kind != Step.HANGER and (premises := places.get(case.service_id)):
            mails.append(
                copy_for(premises, key, "owner_reminder", past_due=format_money(notice.cents), today=today)
            )
    queue_mails(mails)
