"""Applying for assistance, enrolling households, and reminding them to renew.

The record of actions is widely read, so it names no program, income or household size.
"""

from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months
from billing.metering.units import plain
from billing.models import Account, Correction, Premises, Service
from billing.models.assistance import MOST_PEOPLE, Application, Benefit, Enrollment, Program
from billing.models.requests import CustomerRequest
from billing.money import to_cents
from billing.services.common import audit
from billing.services.common.locks import lock_accounts, lock_billing_data, of_accounts
from billing.services.common.mail import new_mail, queue_mails
from billing.services.common.staleness import mark_services_stale
from billing.services.customers.requests import answer_request, submit_request
from billing.services.pipeline.periods import versions_on

DAY = timedelta(days=1)
LONGEST_REMINDER = timedelta(days=366)


def enrolled_on(day: date) -> QuerySet[Enrollment]:
    return Enrollment.objects.filter(start__lte=day).exclude(through__lt=day)


def usual_last_day(program: Program, start: date) -> date | None:
    return add_months(start, program.months) - DAY if program.months else None


@transaction.atomic
def apply_for(
    service: Service,
    program: Program,
    *,
    people: int,
    yearly_income: int | None,
    details: str,
    actor: User,
    today: date,
) -> CustomerRequest:
    """Applying again, while the first application waits, corrects it."""
    request = submit_request(service, CustomerRequest.Kind.ASSISTANCE, actor=actor, today=today)
    facts = {"program": program, "people": people, "yearly_income": yearly_income, "details": details}
    Application.objects.update_or_create(request=request, defaults=facts)
    return request


@transaction.atomic
def enroll(
    account: Account,
    program: Program,
    *,
    people: int,
    start: date,
    through: date | None,
    premises: Premises | None = None,
    actor: User | None,
) -> Correction | None:
    """From its first day it replaces any other in the program, which is how one is renewed or corrected."""
    if not 1 <= people <= MOST_PEOPLE:
        raise Refused(f"A household has from 1 to {MOST_PEOPLE} people.")
    if through and through < start:
        raise Refused(f"The enrollment cannot end before it starts, on {start}.")
    lock_billing_data(of_accounts([account.pk]))
    lock_accounts([account.pk])
    if not premises and account.services.filter(end=None).values("premises").distinct().count() > 1:
        raise Refused("The account has several places. Choose the household's home.")
    others = account.enrollments.exclude(program=program).exclude(through__lt=start)
    elsewhere = others.filter(premises__services__account=account, premises__services__end=None)
    if premises and (other := elsewhere.exclude(premises=premises).first()):
        raise Refused(f"The household already has assistance at {other.premises}. It can have only one home.")
    _cut_short(account.enrollments.filter(program=program), start)
    enrollment = Enrollment.objects.create(
        account=account,
        program=program,
        premises=premises,
        people=people,
        start=start,
        through=through,
        recorded_by=actor,
    )
    _answer_applications(enrollment, actor)
    return _changed(account, f"A discount applies from {start}.", start, actor)


@transaction.atomic
def end_enrollment(enrollment: Enrollment, *, last_day: date, actor: User | None) -> Correction | None:
    """A last day before its first removes it."""
    lock_billing_data(of_accounts([enrollment.account_id]))
    lock_accounts([enrollment.account_id])
    _cut_short(Enrollment.objects.filter(pk=enrollment.pk), last_day + DAY)
    return _changed(enrollment.account, f"A discount ends on {last_day}.", last_day + DAY, actor)


def mark_program_stale(program: Program, since: date, actor: User | None) -> Correction | None:
    """After a change to its benefits."""
    services = Service.objects.filter(account__in=program.enrollments.values("account"))
    description = f"The benefits of {program} changed."
    return mark_services_stale(
        services, since + DAY, cause=Correction.Cause.TERMS, description=description, actor=actor
    )


def not_renewed(today: date) -> QuerySet[Enrollment]:
    later = Enrollment.objects.filter(
        account=OuterRef("account"), program=OuterRef("program"), start__gt=OuterRef("start")
    )
    served = Service.objects.filter(account=OuterRef("account"), end=None)
    ending = Enrollment.objects.filter(through__range=(today, today + LONGEST_REMINDER))
    return ending.filter(~Exists(later), Exists(served))


def remind_to_renew(account_ids: Collection[int], today: date) -> None:
    """Once for each enrollment. Safe to repeat."""
    queue_mails(
        new_mail(
            each.account_id,
            key=f"renew:{each.pk}:{each.through}",
            template="renew_assistance",
            context={"program": each.program.name_in(each.account.language), "through": each.through},
        )
        for each in not_renewed(today).filter(account__among=account_ids).select_related("program", "account")
        if each.through and (each.through - today).days <= each.program.reminder_days
    )


def _answer_applications(enrollment: Enrollment, actor: User | None) -> None:
    program = enrollment.program
    benefits = program.benefits.exclude(through__lt=enrollment.start)
    granted = {
        "program": {"en": program.name, "es": program.name_in("es")},
        "start": enrollment.start,
        "through": enrollment.through,
        "people": enrollment.people,
        "benefits": [
            _benefit_facts(each, enrollment)
            for each in benefits.filter(start__lte=enrollment.through or date.max)
        ],
    }
    for request in enrollment.account.requests.open().filter(kind=CustomerRequest.Kind.ASSISTANCE):
        answer_request(request, CustomerRequest.Status.DONE, granted=granted, actor=actor)


def _benefit_facts(benefit: Benefit, enrollment: Enrollment) -> dict[str, object]:
    versions = versions_on(enrollment.start)
    charges = [
        charge
        for schedule_id, version in versions.items()
        for charge in version.charges
        if f"{schedule_id}:{charge.code}" in benefit.charges
    ]
    return {
        "percent": plain(benefit.percent) if benefit.percent else "",
        "cents": to_cents(benefit.amount or Decimal(0)),
        "gallons": (benefit.gallons_a_person or 0) * enrollment.people,
        "start": benefit.start if benefit.start > enrollment.start else None,
        "charges": {
            language: "; ".join(dict.fromkeys(charge.words[language].labels[0] for charge in charges))
            for language in ("en", "es")
        },
    }


def _cut_short(enrollments: QuerySet[Enrollment], first_day_without: date) -> None:
    enrollments.filter(start__gte=first_day_without).delete()
    running = enrollments.filter(Q(through=None) | Q(through__gte=first_day_without))
    running.update(through=first_day_without - DAY)


def _changed(account: Account, description: str, since: date, actor: User | None) -> Correction | None:
    audit.record("discount.changed", description, actor=actor, account_id=account.pk)
    return mark_services_stale(
        account.services.all(),
        since + DAY,
        cause=Correction.Cause.TERMS,
        description=description,
        actor=actor,
    )
