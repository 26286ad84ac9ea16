"""The utility's bank. It reads the files that it is sent, keeps its own books, and returns some debits."""

from datetime import datetime, timedelta
from typing import NamedTuple

from billing.models.bank_files import BankFile
from billing.services.collecting.bank_returns import import_returns
from billing.services.collecting.mistaken_drafts import release
from tests.billing.collecting.paying import bank_answer
from tests.simulation.people import BANK, Payment, Till
from tests.simulation.promises import autopay, bank_rules, require
from tests.simulation.words import money, spoken

RETRY_AFTER = timedelta(days=5)
SHARE_RETURNED = 0.06
# Each code, with the days that a return takes.
RETURNS = [("R01", 2), ("R01", 2), ("R01", 4), ("R01", 12), ("R02", 2), ("R10", 40)]
SHARE_OF_FILES_REFUSED = 0.05
SHARE_OF_FILES_SENT_TWICE = 0.05
IS_STILL_ON = "SELECT id FROM billing_autopay WHERE id = %s AND status = 'active'"


class Debit(NamedTuple):
    payment: Payment
    # Its file's header, its batch's and its own.
    lines: str
    purpose: str
    authorization: int
    debts: frozenset


class Bank:
    def __init__(self, town):
        self.books = Till()
        self.debits = []
        self._bounced = []
        self._town = town

    def receive(self, file):
        town = self._town
        town.disasters.note_file(file)
        debits = list(self._read(file))
        luck = town.chance.random() if town.is_lively and debits else 1
        for debit in debits:
            customer = town.by_number[debit.payment.account]
            if luck < SHARE_OF_FILES_REFUSED:
                town.in_the_office((debit.payment.day - town.today).days + 1, self._refuse, customer, debit)
            elif town.is_lively and customer.chance.random() < SHARE_RETURNED:
                code, days = customer.chance.choice(RETURNS)
                days += (debit.payment.day - town.today).days
                town.in_the_office(days, self._return, customer, debit, code)
            if SHARE_OF_FILES_REFUSED <= luck < SHARE_OF_FILES_REFUSED + SHARE_OF_FILES_SENT_TWICE:
                town.in_the_office(3, self._return_second_copy, customer, debit)

    def _read(self, file):
        town = self._town
        header, *lines = file.splitlines()
        for line in lines:
            if line[0] == "5":
                batch = line
                settles_on = datetime.strptime(batch[69:75], "%y%m%d").date()
                bank_rules.check_date(town, settles_on)
            elif line[0] == "8" and town.has_balanced_files:
                require(line[20:32] == line[32:44], town, "A batch of a balanced file does not balance.")
            elif line[0] == "6" and line[2] == "7":
                cents = int(line[29:39])
                customer = town.by_number[line[39:54].strip()]
                town.note(customer, f"The bank is asked to debit {money(cents)} on {spoken(settles_on)}.")
                autopay.check_debit(town, customer, cents, settles_on, BANK)
                payment = self.books.take(customer, settles_on, cents, BANK, town.moment)
                payment.is_by_autopay = True
                purposes = bank_rules.what_it_is_for(town, line[79:94])
                debit = Debit(payment, f"{header}\n{batch}\n{line}", batch[53:63], *purposes)
                bank_rules.check_draft(town, customer, debit, self._bounced)
                town.counts["return fees drafted"] += debit.purpose == "RETURN FEE"
                self.debits.append(debit)
                yield debit

    def _return(self, customer, debit, code):
        town = self._town
        payment = debit.payment
        self._send_back(customer, debit, code)
        town.lapse(customer)
        if code == "R01":
            self._bounced.append(debit)
        if code == "R01" and not customer.has_email:
            # The banks' rules allow it to be presented again, and no mail says when.
            autopay.note_extra(customer, town.today + RETRY_AFTER, payment.cents)
        if code != "R01" and not town.window.rows(autopay.IS_ON, customer.id):
            autopay.note_stopped(customer)

    def _refuse(self, customer, debit):
        """The whole file comes back. Its customers are not late, unless autopay can no longer pay."""
        town = self._town
        town.counts["drafts returned by mistake"] += 1
        self._send_back(customer, debit, "R18")
        if customer.autopay:
            autopay.note_extra(customer, town.today, debit.payment.cents)
        if debit.purpose != "WATER BILL" or not town.window.rows(IS_STILL_ON, debit.authorization):
            town.lapse(customer)
        town.in_the_office(customer.chance.choice([1, 1, 3]), self._mend)

    def _return_second_copy(self, customer, debit):
        town = self._town
        town.note(customer, "The bank returns the second copy of a debit (R24).", is_change=False)
        town.counts["drafts sent twice"] += 1
        import_returns(bank_answer(debit.lines, "R24"), **town.now)
        town.in_the_office(1, self._mend)

    def _send_back(self, customer, debit, code):
        town = self._town
        payment = debit.payment
        town.note(customer, f"The bank returns {money(payment.cents)} of {spoken(payment.day)} ({code}).")
        self.books.take_back(payment, town.today)
        for _ in range(customer.chance.choice([1, 1, 2])):
            import_returns(bank_answer(debit.lines, code), **town.now)

    def _mend(self):
        for file in BankFile.objects.filter(entries__awaits_staff=True).distinct():
            release(file, actor=self._town.clerk)
