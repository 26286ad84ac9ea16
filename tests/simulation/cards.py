"""The town's card provider, with its own books. It declines, refuses, loses answers and has disputes."""

from dataclasses import dataclass, field
from datetime import date

from django.utils import timezone

from billing.services.collecting.providers.base import (
    Card,
    Page,
    Provider,
    ProviderError,
    ProviderRefusal,
    Taken,
    Truth,
    Withdrawal,
)
from tests.simulation.people import BANK, CARD, Customer, Payment, Till
from tests.simulation.promises.autopay import check_debit
from tests.simulation.words import money

SHARE_DECLINED = 0.05
SHARE_LOST = 0.08
SHARE_DISPUTED = 0.015
BANK_DAYS = 3
DAYS_TO_VERIFY = 10
GUEST = "guest@example.org"


@dataclass(eq=False)
class Charge:
    ref: str
    key: str
    customer: Customer
    cents: int
    method: str
    state: str = "started"
    payment: Payment | None = None
    refunds: list = field(default_factory=list)
    disputes: list = field(default_factory=list)
    is_a_guests: bool = False
    fee_cents: int = 0
    made_on: date = date.min
    is_by_autopay: bool = False

    @property
    def truth(self):
        received = self.cents if self.state == "paid" else 0
        truth = Truth(self.state, self.ref, received, "Declined", list(self.refunds), list(self.disputes))
        if self.is_a_guests:
            return truth._replace(payer_email=GUEST)
        return truth._replace(has_bounced=self.method == BANK)


class Cards(Provider):
    name = "simulated"

    def __init__(self, town):
        self.books = Till()
        self.charges = {}
        self.refuses_through = date.min
        self._town = town

    def pay_on_page(self, url):
        charge = self.charges[url]
        if charge.method == CARD:
            self._settle(charge)
        else:
            charge.state = "pending"
            charge.customer.pending_cents += charge.cents
            self._town.later(BANK_DAYS, self._clear, charge)
        self._tell(charge)

    def leave_unverified(self, url):
        charge = self.charges[url]
        charge.state = "verifying"
        charge.is_a_guests = True
        self._town.later(DAYS_TO_VERIFY, self._give_up, charge)
        self._tell(charge)

    def new_customer(self, email):
        return email

    def open_payment(self, attempt, visit):
        key = self._charge_for(attempt).key
        return Page(key, key)

    def close_payment(self, attempt):
        charge = self._charge_for(attempt)
        if charge.state == "started":
            charge.state = "canceled"

    def look_up(self, attempt):
        return self._charge_for(attempt).truth

    def open_card_page(self, autopay, visit):
        return Page(str(autopay.key), str(autopay.key))

    def saved_card(self, autopay):
        return Card("card", "4242")

    def charge(self, attempt, autopay):
        """Charge the card every time that it is asked, so that asking twice shows."""
        town = self._town
        if town.today <= self.refuses_through:
            town.counts["charges refused"] += 1
            raise ProviderRefusal("The account cannot take payments.")
        charge = self._charge_for(attempt)
        customer = charge.customer
        town.note(customer, f"Autopay charges {money(charge.cents)} to the card.")
        check_debit(town, customer, charge.cents, town.today, CARD)
        if self._befalls(customer, SHARE_DECLINED):
            self._decline(charge)
        else:
            self._settle(charge)
            charge.payment.is_by_autopay = True
        if self._befalls(customer, SHARE_LOST):
            town.note(customer, "The provider's answer is lost.")
            town.timetable.is_catching_up = True
            raise ProviderError("The provider did not answer.")
        return charge.truth

    def find_charge(self, attempt, autopay):
        charge = self.charges.get(str(attempt.key))
        return charge.ref if charge else ""

    def refund(self, attempt, cents, key):
        charge = self._charge_for(attempt)
        self.books.refund(charge.customer, self._town.today, cents, charge.method)
        charge.refunds.append(Withdrawal(f"refund-{key}", cents, stands=True))
        return charge.refunds[-1]

    def payments_since(self, since):
        for each in self.charges.values():
            if each.made_on >= timezone.localdate(since) and each.state in ("paid", "pending", "verifying"):
                yield Taken(
                    ref=each.ref,
                    made_on=each.made_on,
                    cents=each.cents,
                    key=each.key,
                    account_id=each.customer.id,
                    account_number=each.customer.number,
                    fee_cents=each.fee_cents,
                    method="card" if each.method == CARD else "bank",
                    card_ref="card" if each.is_by_autopay else "",
                )

    def withdrawn_since(self, since):
        return (each.ref for each in self.charges.values() if each.refunds or each.disputes)

    def _charge_for(self, attempt):
        key = str(attempt.key)
        if key not in self.charges:
            customer = self._town.by_id[attempt.account_id]
            method = CARD if attempt.method == "card" else BANK
            self.charges[key] = Charge(
                f"charge-{len(self.charges)}",
                key,
                customer,
                attempt.total_cents,
                method,
                fee_cents=attempt.fee_cents,
                made_on=self._town.today,
                is_by_autopay=bool(attempt.autopay_id),
            )
        return self.charges[key]

    def _befalls(self, customer, share):
        return self._town.is_lively and customer.chance.random() < share

    def _settle(self, charge):
        town = self._town
        charge.state = "paid"
        charge.payment = self.books.take(
            charge.customer, town.today, charge.cents, charge.method, town.moment
        )
        charge.payment.fee_cents = charge.fee_cents
        if self._befalls(charge.customer, SHARE_DISPUTED):
            town.later(charge.customer.chance.randint(5, 30), self._dispute, charge)

    def _decline(self, charge):
        charge.state = "failed"
        self._town.note(charge.customer, f"The payment of {money(charge.cents)} fails.")
        self._town.lapse(charge.customer)

    def _give_up(self, charge):
        charge.state = "failed"
        self._tell(charge)

    def _clear(self, charge):
        charge.customer.pending_cents -= charge.cents
        if self._befalls(charge.customer, SHARE_DECLINED):
            self._decline(charge)
        else:
            self._settle(charge)
        self._tell(charge)

    def _dispute(self, charge):
        town = self._town
        if charge.refunds:
            return
        town.note(charge.customer, f"They dispute the online payment of {money(charge.cents)}.")
        town.lapse(charge.customer)
        self.books.take_back(charge.payment, town.today)
        charge.disputes = [Withdrawal(f"dispute-{charge.ref}", charge.cents, stands=True, reason="general")]
        self._tell(charge)
        if charge.customer.chance.random() < 0.5:
            town.later(20, self._win, charge)

    def _win(self, charge):
        town = self._town
        town.note(charge.customer, f"The utility wins the dispute of {money(charge.cents)}.")
        self.books.take(charge.customer, town.today, charge.cents, charge.method, town.moment)
        charge.disputes = [charge.disputes[0]._replace(stands=False)]
        self._tell(charge)

    def _tell(self, charge):
        """Send the webhook, which sometimes comes twice."""
        for _ in range(charge.customer.chance.choice([1, 1, 1, 2])):
            self._town.timetable.run("billing.follow_payment", key=charge.key, payment_ref=charge.ref)
