"""Homes on autopay whose drafts are ready for the next bank file."""

from functools import partial

from billing.demo import habits
from billing.demo.town import Payer, Town
from billing.nacha.records import BankAccount
from billing.services.collecting.enrolling import ON_PAPER, Draft, enroll_bank

HOMES = 4
# It passes the checksum, and no bank has it.
ROUTING = "123456780"


def stage(town: Town) -> None:
    enrolled_on = town.days_ago(33)
    for number in range(HOMES):
        account = town.account("", payer=Payer.ON_THE_DAY)
        town.meter(town.service(account, zone="Valley floor"), habits.household(town.chance), dials=4)
        town.stops_paying[account.pk] = enrolled_on
        bank = BankAccount(ROUTING, f"00012345{number}", is_savings=number == 0)
        draft = Draft(bank, account.name, ON_PAPER, "An invented paper form.", enrolled_on)
        enroll = partial(enroll_bank, account, draft, today=enrolled_on, actor=None, is_carried_over=True)
        town.on(enrolled_on, enroll)
