"""The disk dies in mid-life. The town restores an old backup, and follows the recovery's steps.

In the days that will be lost, money moves as usual, and the office's other work waits.
"""

from collections import Counter
from datetime import timedelta
from functools import partial
from pathlib import Path
from random import Random

from django.conf import settings

from billing.models import Account
from billing.models.collecting import Method
from billing.models.recovery import Recovery
from billing.services.cashier.batches import Keyed
from billing.services.cashier.counter import take_payment
from billing.services.collecting.bank_drafts import make_bank_file
from billing.services.money.payments import NewPayment, record_payment
from billing.services.recovery import found_drafts, provider_payments, restores, sent_files
from billing.services.recovery.found_payments import KEYED, keyed_by_hand
from ratesite.backups.restoring import restore_backup
from ratesite.backups.writing import write_backup
from tests.simulation import databases, paying
from tests.simulation.people import CARD
from tests.simulation.promises import recovered, require
from tests.simulation.words import dollars

DAY = timedelta(days=1)
MOST_DAYS_LOST = 6
# For the days lost, and the weekend after them.
DAYS_NEEDED = MOST_DAYS_LOST + 3
# These issue statements, which residents would keep though the office has lost them.
WAITING_TASKS = ("billing.start_due_cycles", "billing.review_past_due")
OPEN_ORDERS = (
    "SELECT id FROM billing_serviceorder WHERE status = 'open' AND kind IN ('shut_off', 'reconnect')"
)


class Disasters:
    def __init__(self, town):
        self._town = town
        self._chance = Random(f"disasters {town.seed}")
        self._next_on = town.today + self._chance.randint(60, 110) * DAY
        self._dies_on = None
        self._to_do_again = []
        self._files = []

    @property
    def is_doomed(self):
        """Whether what happens today will be lost, or is not yet back."""
        return self._dies_on is not None

    def enter(self, service, *arguments, **options):
        """Do work that the office has on paper or in a file, and can enter again."""
        work = partial(service, *arguments, **options)
        if self.is_doomed:
            self._to_do_again.append(work)
        return work()

    def note_file(self, text):
        if self.is_doomed:
            self._files.append(text)

    def at_midnight(self, lively_days_left):
        town = self._town
        if self._dies_on and self._dies_on <= town.today and town.is_office_day:
            self._restore()
        elif not self._dies_on and self._next_on <= town.today and lively_days_left > DAYS_NEEDED:
            is_calm = not town.dry_stays() and not town.window.rows(OPEN_ORDERS)
            debit_days = [day for customer in town.customers for day in customer.announced]
            is_debit_near = any(town.today <= day <= town.today + 2 * DAY for day in debit_days)
            if is_calm and (is_debit_near or town.today > self._next_on + 30 * DAY):
                self._back_up()

    def recover(self):
        """Go through the steps, on the morning after a restore."""
        town = self._town
        if not (recovery := Recovery.objects.filter(finished_at=None).first() if self.is_doomed else None):
            return
        recovered.check_paused(town, self._as_restored)
        is_made = town.attempt(None, make_bank_file, **town.now)
        require(not is_made, town, "A bank file could be made straight after a restore.")
        provider_payments.ask_provider(town.cards, recovery, today=town.today)
        self._key_a_draft()
        for text in self._files * self._chance.choice([1, 2]):
            sent_files.record_sent_file(sent_files.read_sent_file(text.encode()), recovery, **town.now)
        for found in recovery.found.filter(to_do=KEYED):
            keyed = keyed_by_hand(found, found.account)
            found_drafts.credit_draft(found, found.account, today=town.today, keyed=keyed)
            town.counts["keyed drafts matched"] += 1
        for work in self._to_do_again:
            work()
        self._key_payments_again()
        restores.finish_recovery(recovery, actor=town.clerk)
        town.timetable.run("billing.post_late_charges")
        town.late_charges.skip()
        recovered.check_money_is_back(town, self._paid_before)
        self._date_as_found()
        town.counts["payments brought back"] += recovery.found.exclude(attempt=None).count()
        self._dies_on = None
        self._next_on = town.today + self._chance.randint(120, 300) * DAY

    def _back_up(self):
        town = self._town
        town.note(None, "A backup is made.")
        self._path = Path(settings.DATA_DIR, f"backup-{town.seed}-{town.today}.zip")
        write_backup(self._path)
        self._made_on = town.today
        self._moment = town.moment
        self._dies_on = town.today + self._chance.randint(3, MOST_DAYS_LOST) * DAY
        self._to_do_again = []
        self._files = []

    def _restore(self):
        town = self._town
        town.note(None, f"The disk dies, and the backup of {self._made_on} is restored.")
        town.counts["restores"] += 1
        self._paid_before = recovered.paid_by_account(town)
        databases.empty_again()
        restore_backup(self._path)
        self._path.unlink()
        town.late_charges.forget_lost()
        self._as_restored = recovered.chasing(town)

    def _key_a_draft(self):
        """A hasty clerk copies one from the bank's statement, before its file is uploaded."""
        town = self._town
        for sent in (sent_files.read_sent_file(text.encode()) for text in self._files[:1]):
            entry = sent.drafts[0].entry
            if entry.cents and sent.settles_on <= town.today:
                account = Account.objects.get(number=entry.customer_number)
                amount = dollars(entry.cents)
                payment = NewPayment(account.pk, amount, sent.settles_on, "", Method.BANK, confirmed=True)
                record_payment(payment, **town.now)

    def _key_payments_again(self):
        town = self._town
        for customer in town.customers:
            for payment in (
                each for each in customer.payments if each.entry_id and each.moment > self._moment
            ):
                account = paying.account_of(customer)
                key = f"again-{payment.entry_id}-{self._moment}"
                keyed = Keyed(key, account, dollars(payment.cents), payment.method, confirmed=True)
                payment.entry_id = take_payment(keyed, paid_on=payment.day, **town.now)[0].pk

    def _date_as_found(self):
        """Only a card's payment comes back with its own day. The provider's other news is of today."""
        town = self._town
        books = town.cards.books.days
        payments = (charge.payment for charge in town.cards.charges.values() if charge.payment)
        dated = Counter((each.day, each.account, each.cents) for each in payments if each.method == CARD)
        for day, method in [key for key in books if self._made_on <= key[0] < town.today]:
            for number, cents in books.pop((day, method)):
                keeps_day = method == CARD and dated[day, number, cents] > 0
                dated[day, number, cents] -= keeps_day
                books[day if keeps_day else town.today, method].append((number, cents))
