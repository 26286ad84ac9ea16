"""A home in the `town` with $100 billed on February 2 and due on the 23rd, at each step of the process."""

from billing.models.past_due import Case
from billing.services.past_due.notices import confirm_batch, make_batch


def billed_home(town, state="wisconsin", **options):
    town.adopt(state)
    home = town.home(**options)
    town.bill(2, home)
    return home


def noticed_home(town, **options):
    """Given notice on February 25. It is now Monday, March 9, the first day for a shut-off."""
    home = billed_home(town, **options)
    town.give("notice", "02-25")
    town.on("03-09")
    return home


def shut_off_home(town):
    home = noticed_home(town)
    town.close(town.approve(home))
    return home


def two_places(town, second_ccf=16):
    """Of one customer, and both ready for a notice on February 25. The first has the older bill."""
    town.adopt("wisconsin")
    first = town.home()
    second = town.other_place(first.account, "01-01")
    second.reading = second_ccf - 16
    town.bill(2, first, second)
    town.go_to("02-25")
    return first, second


def give_notice_at(town, service):
    batch = make_batch("notice", cases=[Case.objects.get(service=service).pk], **town.now)
    confirm_batch(batch, town.today, **town.now)
    return batch
