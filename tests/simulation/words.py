"""Reads amounts and dates out of a page, a paper or a mail, as a resident would."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

MONEY = r"\$([\d,]+\.\d\d)"
DAY = r"([A-Z][a-z]{2} \d{1,2}, \d{4})"


@dataclass
class Told:
    """What to pay and when, in cents."""

    amount_due: int = 0
    past_due: int = 0
    dues: Counter = field(default_factory=Counter)
    autopay: Counter = field(default_factory=Counter)
    # What autopay will take as well, should it still be unpaid on the day.
    autopay_if_unpaid: Counter = field(default_factory=Counter)
    autopay_waiting: int = 0
    on_its_way: int = 0
    later: int = 0
    next_installment_on: date | None = None
    not_yet_due: int = 0
    is_autopay_behind: bool = field(default=False, compare=False)

    @property
    def to_pay(self):
        return self.past_due + self.dues.total()

    def __str__(self):
        parts = [f"{money(self.past_due)} now"] if self.past_due else []
        parts += [f"{money(cents)} by {spoken(day)}" for day, cents in sorted(self.dues.items())]
        parts += [f"autopay {money(cents)} on {spoken(day)}" for day, cents in sorted(self.autopay.items())]
        for day, cents in sorted(self.autopay_if_unpaid.items()):
            parts.append(f"autopay {money(cents)} on {spoken(day)} if unpaid")
        others = {
            "waiting for autopay": self.autopay_waiting,
            "on its way": self.on_its_way,
            f"in installments from {self.next_installment_on}": self.later,
            "not due yet": self.not_yet_due,
        }
        parts += [f"{money(cents)} {name}" for name, cents in others.items() if cents]
        return f"{money(self.amount_due)} due" + (f" ({', '.join(parts)})" if parts else "")


def read(text, today):
    text = " ".join(text.split())
    on_its_way = _first(rf"A payment of {MONEY} is on its way", text)
    told = Told(_first(rf"(?:Amount due:?|the amount due is|^For you to pay) {MONEY}", text))
    if "Amount due" not in text:
        told.amount_due = told.amount_due or max(_first(rf"^Balance {MONEY}", text) - on_its_way, 0)
    told.past_due = _first(rf"{MONEY} is past due\. Please", text)
    told.autopay_waiting = _first(rf"It will take no more than {MONEY}", text)
    told.on_its_way = on_its_way
    told.not_yet_due = _first(rf"Another {MONEY} is not due yet", text)
    for amount, on in re.findall(rf"Pay {MONEY} by {DAY}", text):
        told.dues[day_of(on)] += cents_of(amount)
    for amount, on in re.findall(rf"Autopay will pay {MONEY} on {DAY}", text):
        told.autopay[day_of(on)] += cents_of(amount)
    for on, amount in re.findall(rf"still unpaid on {DAY}, autopay will take up to {MONEY}", text):
        told.autopay_if_unpaid[day_of(on)] += cents_of(amount)
    if soon := _first(rf"Autopay will pay {MONEY} in the next few days", text):
        told.autopay[today] += soon
        told.is_autopay_behind = True
    if found := re.search(rf"(?:Pay by|Due date:) {DAY}", text):
        told.dues[day_of(found[1])] = told.amount_due
    if found := re.search(rf"Do not pay\. Autopay pays on {DAY}", text):
        told.autopay[day_of(found[1])] = told.amount_due
    if found := re.search(rf"{MONEY} more in later installments, the next on {DAY}", text):
        told.later = cents_of(found[1])
        told.next_installment_on = day_of(found[2])
    return told


def read_stub(text):
    """Read a stub's one amount and one date."""
    if "Do not pay" in text:
        return Told()
    amount = _first(rf"(?:Amount due|For you to pay) {MONEY}", text)
    found = re.search(rf"[Dd]ue date {DAY}", text)
    if not amount or not found:
        return Told(amount, past_due=amount)
    return Told(amount, dues=Counter({day_of(found[1]): amount}))


def read_json(standing):
    today = date.fromisoformat(standing["as_of"])
    told = Told(cents_of(standing["amount_due"]), cents_of(standing["past_due"]))
    told.on_its_way = cents_of(standing["on_its_way"])
    told.not_yet_due = cents_of(standing["not_yet_asked"])
    for due in standing["to_pay"]:
        if due["purpose"] != "past_due":
            told.dues[date.fromisoformat(due["due_on"])] += cents_of(due["amount"])
    for debit in standing["autopay"]:
        on = date.fromisoformat(debit["on"])
        sure = cents_of(debit["amount"])
        most = cents_of(debit["at_most"])
        if debit["is_waiting"]:
            told.autopay_waiting += most
        else:
            told.autopay += Counter({max(on, today): sure})
            told.autopay_if_unpaid += Counter({max(on, today): most - sure})
            told.is_autopay_behind |= on < today
    if later := standing["later_installments"]:
        told.later = sum(cents_of(each["amount"]) for each in later)
        told.next_installment_on = date.fromisoformat(later[0]["due_on"])
    return told


def cents_of(text):
    return int(Decimal(text.replace(",", "") or 0) * 100)


def dollars(cents):
    return Decimal(cents) / 100


def day_of(text):
    return datetime.strptime(text, "%b %d, %Y").date()


def money(cents):
    return f"{'-' if cents < 0 else ''}${dollars(abs(cents)):,.2f}"


def spoken(day):
    return f"{day:%b} {day.day}"


def _first(pattern, text):
    found = re.search(pattern, text)
    return cents_of(found[1]) if found else 0
