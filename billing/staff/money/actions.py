"""A page for each thing that staff do to a balance."""

from collections.abc import Callable
from typing import Any

from django import forms as django_forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from billing.errors import Refused
from billing.logins.actors import actor
from billing.metering.dates import add_months, spoken
from billing.models import Account, Bill, LedgerEntry
from billing.models.plans import Plan
from billing.money import dollars, format_money, to_cents
from billing.services.cashier import counter
from billing.services.cashier.batches import Keyed
from billing.services.collecting.enrolling import autopay_of
from billing.services.ledger import agreements, exemptions, late_charges, write_offs
from billing.services.ledger.balances import balance_cents, open_items
from billing.services.ledger.standing import standing_of
from billing.services.money import adjustments, fees, payments
from billing.services.money.leak_claims import claims_for, grant_claims
from billing.services.programs.deposits import deposit_of, holdings
from billing.staff.access import staff_can
from billing.staff.asking import is_confirmed
from billing.staff.fields import ReasonForm
from billing.staff.money import forms
from billing.staff.pages import form_page, posted
from billing.web.open_items import describe_items
from billing.web.permissions import can

Data = dict[str, Any]
PLAN_TERMS = ("amount", "instalments", "monthly", "first_due_on", "grace_days", "by_autopay")


@staff_can("billing.take_payments")
def payment(request: HttpRequest, pk: int) -> HttpResponse:
    account, today = get_object_or_404(Account, pk=pk), timezone.localdate()
    account = account.merged_into or account
    entries: list[LedgerEntry] = []

    def act(data: Data) -> str:
        is_sure = is_confirmed(form) or data["confirmed"]
        keyed = Keyed(data["key"], account, data["amount"], data["method"], data["check_number"], is_sure)
        details = {
            name: data[name] for name in ("paid_on", "reference", "memo", "for_deposit") if name in data
        }
        entry, is_new = counter.take_payment(keyed, **details, today=today, actor=actor(request))
        entries.append(entry)
        done = "is recorded" if is_new else "was already recorded, and counts once"
        return f"The payment of {_amount(data)} from {account.name} {done}."

    form = forms.PaymentForm(**posted(request), initial={"paid_on": today})
    form.fields["amount"].widget.attrs["autofocus"] = True
    deposit = deposit_of(pk)
    if not deposit or holdings([deposit], today)[0].paid_cents >= deposit.cents:
        del form.fields["for_deposit"]
    return _page(
        request,
        account,
        form,
        act,
        title="Take a payment",
        submit="Record payment",
        then=lambda: reverse("cashier:receipt", args=[entries[0].pk]),
    )


@staff_can("billing.take_payments")
def fee(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)

    def act(data: Data) -> str:
        entry = fees.charge_fee(
            account, data["fee"], amount=data.get("amount"), reference=data["key"], **_why(request, data)
        )
        return f"{entry.memo}: {format_money(entry.amount_cents)} is charged."

    form = forms.FeeForm(**posted(request))
    if not can(request, "billing.adjust_balances"):
        del form.fields["amount"]
    intro = "It gets a line of its own on the next statement. The list is under Setup, in Fees."
    return _page(request, account, form, act, title="Charge a fee", submit="Charge the fee", intro=intro)


@staff_can("billing.adjust_balances")
def waive_fee(request: HttpRequest, pk: int) -> HttpResponse:
    entry = get_object_or_404(LedgerEntry, pk=pk, kind=LedgerEntry.Kind.FEE)
    name = f"The fee of {format_money(entry.amount_cents)}"

    def act(data: Data) -> str:
        return f"{name} {'is' if fees.waive_fee(entry, **_why(request, data)) else 'was already'} waived."

    form = ReasonForm(**posted(request))
    intro = f"{name}: {entry.memo}."
    return _page(request, entry.account, form, act, title="Waive a fee", submit="Waive", intro=intro)


@staff_can("billing.adjust_balances")
def return_payment(request: HttpRequest, pk: int) -> HttpResponse:
    entry = get_object_or_404(LedgerEntry, pk=pk, kind=LedgerEntry.Kind.PAYMENT)
    name = f"The payment of {format_money(-entry.amount_cents)} made on {spoken(entry.posted_on)}"

    def act(data: Data) -> str:
        done = payments.return_payment(entry, fee=data["fee"], **_why(request, data))
        return f"{name} {'is returned' if done else 'was already returned; nothing more was posted'}."

    intro = f"{name} came back from the bank, and will count as never made. The customer is told."
    for part in payments.parts_of(entry).exclude(pk=entry.pk).select_related("account"):
        intro += f" Its {format_money(-part.amount_cents)} on account {part.account} comes back with it."
    form = forms.ReturnForm(**posted(request), initial={"fee": fees.usual_return_fee() or None})
    if listed := fees.returned_payment_fee():
        form.fields["fee"].help_text = f"On your list: {forms.priced(listed)}. Empty the box for none."
    return _page(
        request, entry.account, form, act, title="Return a payment", submit="Return payment", intro=intro
    )


@staff_can("billing.adjust_balances")
def refund(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)

    def act(data: Data) -> str:
        payments.refund(
            account,
            data["amount"],
            method=data["method"],
            reference=data["key"],
            anyway=data.get("anyway", False),
            **_why(request, data),
        )
        return f"The refund of {_amount(data)} is recorded."

    form = forms.RefundForm(**posted(request), initial=_suggested(-balance_cents(pk)))
    form.fields["anyway"].help_text = payments.obstacle_to_refund(pk)
    if not form.fields["anyway"].help_text:
        del form.fields["anyway"]
    intro = "This records the refund. Send the money itself in your usual way."
    return _page(request, account, form, act, title="Refund credit", submit="Record refund", intro=intro)


@staff_can("billing.adjust_balances")
def adjust(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)

    def act(data: Data) -> str:
        amount = -data["amount"] if data["direction"] == "credit" else data["amount"]
        adjustments.adjust(
            account, amount, reference=data["key"], entry_ids=data["entry_ids"], **_why(request, data)
        )
        return f"The {data['direction']} of {_amount(data)} is posted."

    intro = "If a bill is wrong, correct the read or terms behind it and rebill instead."
    form = forms.AdjustmentForm(**posted(request))
    form.offer(describe_items(open_items(pk)))
    return _page(
        request, account, form, act, title="Adjust the balance", submit="Post adjustment", intro=intro
    )


@staff_can("billing.adjust_balances")
def write_off(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)

    items = describe_items(open_items(pk))

    def act(data: Data) -> str:
        chosen = [item.debt for item in items if item.debt.origin.id in data["entry_ids"]]
        if not (amount := data["amount"] or dollars(sum(debt.unpaid_cents for debt in chosen))):
            raise Refused("Check the debts to write off, or give an amount.")
        terms = {name: data[name] for name in ("entry_ids", "is_final")}
        entry = write_offs.write_off(account, amount, reference=data["key"], **terms, **_why(request, data))
        return f"{format_money(-entry.amount_cents)} is written off."

    form = forms.WriteOffForm(**posted(request))
    form.offer(items)
    intro = "For a debt that you do not expect to collect. It does not turn water back on."
    return _page(request, account, form, act, title="Write off a debt", submit="Write off", intro=intro)


@staff_can("billing.adjust_balances")
def waive(request: HttpRequest, pk: int) -> HttpResponse:
    entry = get_object_or_404(LedgerEntry, pk=pk, kind=LedgerEntry.Kind.LATE_CHARGE)
    name = f"The late charge of {format_money(entry.amount_cents)}"

    def act(data: Data) -> str:
        done = late_charges.waive_late_charge(entry, **_why(request, data))
        return f"{name} {'is waived' if done else 'was already reversed'}."

    form, intro = forms.WaiverForm(**posted(request)), f"{name}. {entry.memo}."
    return _page(request, entry.account, form, act, title="Waive a late charge", submit="Waive", intro=intro)


@staff_can("billing.take_payments")
def plan(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)

    def act(data: Data) -> str:
        terms = {name: data[name] for name in PLAN_TERMS if name in data}
        agreed = agreements.agree_plan(account, reference=data["key"], **terms, **_why(request, data))
        done = f"The plan for {format_money(agreed.total_cents)} is set up."
        return done + (
            " The rest must be paid by the dates below, or the plan falls behind." if agreed.rest else ""
        )

    form = forms.PlanForm(**posted(request), initial={"first_due_on": add_months(timezone.localdate(), 1)})
    if not autopay_of(account):
        del form.fields["by_autopay"]
    intro = (
        "While the customer pays the installments and each other bill on time, there are no late charges, "
        "reminders or discontinuance. The list of installments is emailed to them."
    )
    return _page(
        request, account, form, act, title="Set up an installment plan", submit="Set up plan", intro=intro
    )


@staff_can("billing.take_payments")
def plan_autopay(request: HttpRequest, pk: int) -> HttpResponse:
    agreed = get_object_or_404(Plan, pk=pk)

    def act(data: Data) -> str:
        is_on = data["by_autopay"]
        agreements.choose_autopay(agreed, is_on=is_on, today=timezone.localdate(), actor=actor(request))
        return f"{'Autopay' if is_on else 'The customer'} pays the installments from today."

    form = forms.PlanAutopayForm(**posted(request), initial={"by_autopay": bool(agreed.autopay_from)})
    return _page(request, agreed.account, form, act, title="Who pays the installments", submit="Save")


@staff_can("billing.take_payments")
def cancel_plan(request: HttpRequest, pk: int) -> HttpResponse:
    agreed = get_object_or_404(Plan, pk=pk)

    def act(data: Data) -> str:
        agreements.cancel_plan(agreed, **_why(request, data))
        return "The plan is canceled."

    form = ReasonForm(**posted(request))
    intro = (
        "Late charges start again from today on whatever is past due. The customer is emailed what to pay."
    )
    return _page(
        request, agreed.account, form, act, title="End the plan early", submit="End plan", intro=intro
    )


@staff_can("billing.adjust_balances")
def leak(request: HttpRequest, pk: int) -> HttpResponse:
    bill = get_object_or_404(Bill.objects.select_related("service__account"), pk=pk)
    claims = claims_for(bill, timezone.localdate())
    credit = sum(claim.open_cents for claim in claims)

    def act(data: Data) -> str:
        done = grant_claims(bill, expect_cents=data["expect_cents"], **_why(request, data))
        cents = -sum(each.entry.amount_cents for each in done)
        return f"The leak adjustment of {format_money(cents)} is credited."

    return _page(
        request,
        bill.service.account,
        forms.LeakForm(**posted(request)),
        act,
        title="Leak adjustment",
        submit=f"Credit {format_money(credit)}",
        template="staff/money/leak.html",
        bill=bill,
        claims=claims,
        credit_cents=credit,
    )


@staff_can("billing.adjust_balances")
def exemption(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    today = timezone.localdate()

    def begin(data: Data) -> str:
        exemptions.exempt(account, start=data["start"], end=data["end"], **_why(request, data))
        return f"{account.name} is exempt from late charges."

    def end(data: Data) -> str:
        exemptions.end_exemption(account, **_why(request, data))
        return "The exemption is ended."

    if "end" in request.GET:
        form = ReasonForm(**posted(request))
        return _page(
            request, account, form, end, title="End the exemption from late charges", submit="End it"
        )
    form = forms.ExemptionForm(**posted(request), initial={"start": today})
    intro = "Late charges already made for these days are taken back."
    return _page(
        request, account, form, begin, title="Exempt from late charges", intro=intro, submit="Exempt"
    )


def _page(
    request: HttpRequest,
    account: Account,
    form: django_forms.Form,
    act: Callable[[Data], str],
    **context: Any,
) -> HttpResponse:
    context = {
        "template": "staff/money/form.html",
        "standing": standing_of(account.pk, timezone.localdate()),
        **context,
    }
    return form_page(
        request, form, act, back=reverse("money:account", args=[account.pk]), account=account, **context
    )


def _why(request: HttpRequest, data: Data) -> Data:
    return {"reason": data["reason"], "today": timezone.localdate(), "actor": actor(request)}


def _amount(data: Data) -> str:
    return format_money(to_cents(data["amount"]))


def _suggested(cents: int) -> Data:
    return {"amount": dollars(cents)} if cents > 0 else {}
