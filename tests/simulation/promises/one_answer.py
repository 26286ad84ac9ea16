"""On any day every surface gives the same amounts and dates, and a statement keeps its words."""

from collections import Counter
from dataclasses import replace

from tests.simulation.promises import require
from tests.simulation.words import Told, read_json


def check_pages(town, customer):
    window = town.window
    town.counts["comparisons of pages"] += 1
    today = read_json(window.standing(customer))
    _compare(customer, today, "The home page", window.home(customer))
    _compare(customer, today, "The office", window.office(customer))
    _compare(customer, replace(today, amount_due=today.to_pay), "The pay page", window.pay_page(customer))
    parts = today.to_pay + today.autopay.total()
    words = f"The parts do not add up to the amount due: {today}."
    require(parts <= today.amount_due <= parts + today.autopay_waiting, customer, words)
    return today


def check_new_statement(town, customer, statement_id, mail):
    today = check_pages(town, customer)
    paper = town.window.paper(statement_id)
    page = town.window.statement(customer, statement_id)
    _compare(customer, today, "The statement", page)
    _compare(customer, today, "The paper statement", paper.statement)
    if mail:
        _compare(customer, today, "The statement's mail", mail)
    stub = Told(today.to_pay, past_due=today.to_pay)
    if today.dues and not today.past_due:
        stub = Told(today.to_pay, dues=Counter({min(today.dues): today.to_pay}))
    require(paper.stub == stub, customer, f"The stub says {paper.stub}, and the API {today}.")
    customer.statements[statement_id] = page


def check_mail(town, customer, mail):
    _compare(customer, read_json(town.window.standing(customer)), "The mail", mail)


def check_old_statement(town, customer, statement_id):
    first = customer.statements[statement_id]
    now = town.window.statement(customer, statement_id)
    if first.is_autopay_behind:
        now = replace(now, autopay=first.autopay)
    require(now == first, customer, f"Statement {statement_id} said {first}, and now says {now}.")


def _compare(customer, today, surface, told):
    # A page that asks for nothing need not say the rest.
    is_nothing = not today.amount_due and not today.later and told == Told()
    require(told == today or is_nothing, customer, f"{surface} says {told}, and the API {today}.")
