"""Sends notices, approves shut-offs and works the crew's orders."""

import re
from datetime import timedelta

from django.db.models import Q

from billing.models.orders import ServiceOrder
from billing.services.orders.closing import Found, close_order
from billing.services.past_due import notices
from billing.services.past_due.shutting_off import approve_shut_offs
from tests.simulation import actions, paying
from tests.simulation.people import Habit, Notice
from tests.simulation.promises import on_time, shut_offs
from tests.simulation.words import MONEY, cents_of, money

DAY = timedelta(days=1)
LAST_ENTRY = "SELECT MAX(id) AS id FROM billing_ledgerentry"
NEXT_STEPS = """
    SELECT DISTINCT next_step FROM billing_case WHERE closed_on IS NULL AND next_on <= %s AND NOT is_protected
"""
OPEN_ORDERS = "SELECT id FROM billing_serviceorder WHERE status = 'open' ORDER BY id"


def send_notices(town):
    steps = {row.next_step for row in town.window.rows(NEXT_STEPS, town.today)}
    for kind in ("reminder", "notice", "hanger"):
        if kind in steps and town.chance.random() < 0.6:
            town.do(town.attempt, None, _send, town, kind)


def approve(town):
    if ("shut_off",) in town.window.rows(NEXT_STEPS, town.today) and town.is_lively:
        town.do(_approve, town, list(notices.cases_ready_for("shut_off", town.today).order_by("pk")))


def work_orders(town):
    for row in town.window.rows(OPEN_ORDERS):
        if town.chance.random() < 0.8:
            town.do(_work, town, ServiceOrder.objects.get(pk=row.id))


def _send(town, kind):
    """Some wait a day or more on a desk, and the clerk does not always allow for that."""
    delay = 0 if kind == "reminder" else town.chance.choice([0, 0, 0, 1, 3])
    mail_on = town.today + town.chance.choice([0, delay, delay]) * DAY
    batch = notices.make_batch(kind, mail_on=mail_on, **town.now)
    if delay:
        town.in_the_office(delay, _mail, town, batch, town.moment)
    else:
        _mail(town, batch, town.moment)


def _mail(town, batch, made_at):
    kind = batch.kind
    # The batch's page says to pull these.
    pulled = batch.notices.filter(Q(case__closed_on__isnull=False) | Q(case__is_protected=True))
    left_out = list(pulled.values_list("pk", flat=True))
    town.counts["notices made again"] += notices.confirm_batch(
        batch, town.today, left_out=left_out, **town.now
    )
    for notice in batch.notices.select_related("case").order_by("pk"):
        stay = town.by_service[notice.case.service_id]
        customer = stay.customer
        text = notice.letters[0]["sections"][0]["text"]
        cents = cents_of(found[1]) if (found := re.search(MONEY, text)) else 0
        town.note(
            customer, f"They get a {kind}{f' for {money(cents)}' if cents else ''}, at {stay.place.address}."
        )
        town.counts["notices"] += 1
        on_time.check_not_chased(customer, f"a {kind}")
        stay.notices.append(Notice(kind, town.today, made_at, cents, notice.shut_off_on))
        if kind == "notice":
            shut_offs.check_notice(town, stay)
            if customer.habit is not Habit.NO_TRASH and customer.chance.random() < 0.3:
                town.later(
                    (notice.shut_off_on - DAY - town.today).days, paying.hand_over, town, customer, cents
                )


def _approve(town, cases):
    for case in cases:
        town.note(town.by_id[case.account_id], "A clerk approves a shut-off.", is_change=False)
    approved = approve_shut_offs(cases, **town.now)
    shut_offs.check_water(town)
    for order in approved.orders:
        customer = town.by_id[order.case.account_id]
        if customer.chance.random() < 0.4:
            town.later(0, actions.plead, town, customer)


def _work(town, order):
    has_lapsed = order.kind == order.Kind.SHUT_OFF and order.due_on < town.today
    if not order.is_open or has_lapsed:
        return
    stay = town.by_service[order.service_id]
    customer = stay.customer
    if order.kind not in (order.Kind.SHUT_OFF, order.Kind.RECONNECT):
        _work_for_time_away(town, stay, order)
        return
    is_shut_off = order.kind == order.Kind.SHUT_OFF
    town.note(customer, f"The water is turned {'off' if is_shut_off else 'on'} at {stay.place.address}.")
    town.counts["shut-offs" if is_shut_off else "reconnections"] += 1
    stay.off_after_entry = town.window.rows(LAST_ENTRY)[0].id if is_shut_off else None
    stay.was_promised_water = False
    close_order(order, Found(town.today), **town.now)
    if is_shut_off:
        for days in (1, 3, 8, 20):
            town.in_the_office(days, actions.plead, town, customer)


def _work_for_time_away(town, stay, order):
    if order.due_on > town.today:
        return
    town.note(stay.customer, f"The crew does the order “{order.get_kind_display()}”.")
    is_done = town.attempt(stay.customer, close_order, order, Found(town.today), **town.now)
    if is_done and order.kind in (order.Kind.TURN_OFF, order.Kind.TURN_ON):
        stay.is_off_for_the_season = order.kind == order.Kind.TURN_OFF
