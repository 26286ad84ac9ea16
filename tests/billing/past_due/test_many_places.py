"""An account with many places costs no more queries than one with a few, and its pages stay short."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.models.past_due import Case
from billing.services.past_due.situations import situations_today
from tests.billing.past_due.wisconsin import give_notice_at
from tests.pages import look


def landlord(town, places):
    first = town.home()
    return [first, *(town.other_place(first.account, "01-01", f"{n} Other Road") for n in range(1, places))]


@pytest.fixture
def many(town):
    """Twelve places, each $100 past due. Only the last has had a notice."""
    town.adopt("wisconsin")
    homes = landlord(town, 12)
    town.bill(2, *homes)
    town.go_to("02-25")
    give_notice_at(town, homes[-1])
    return homes


@pytest.mark.parametrize("step", ["", "notice", "shut_off"])
def test_3_places_and_30_take_the_same_queries(town, step):
    town.adopt("wisconsin")
    few = landlord(town, 3)
    lots = landlord(town, 30)
    town.bill(2, *few, *lots)
    town.night("02-25")
    if step:
        town.give("notice", "02-25")
    if step == "shut_off":
        Case.objects.update(shut_off_on=town.today)

    def counts(home):
        key = home.account_id
        office = town.office_browser()
        visits = [(town.browser_of(home), "/")]
        visits += [(office, f"/staff/{part}accounts/{key}/") for part in ("", "past-due/", "money/")]
        found = []
        for browser, path in visits:
            look(browser, path)
            with CaptureQueriesContext(connection) as queries:
                look(browser, path)
            found.append(len(queries))
        return found

    assert len(situations_today(lots[0].account_id, town.today)) == 30
    assert counts(few[0]) == counts(lots[0])


def test_the_home_page_gives_every_place_three_at_a_time_and_the_most_urgent_first(town, many):
    browser = town.browser_of(many[0])
    pages = [look(browser, "/", page=number) for number in range(1, 5)]
    headings = [page.texts(".//section[contains(@class, 'notice')]//h2") for page in pages]
    assert [len(each) for each in headings] == [3, 3, 3, 3]
    assert len({heading for each in headings for heading in each}) == 12
    assert headings[0][0].startswith("The water at 11 Other Road can be shut off")
    assert "Places that are past due, the most urgent first: 4 to 6 of 12" in pages[1].text
    assert (pages[1].link("Previous"), pages[1].link("Next")) == ("?page=1", "?page=3")


@pytest.mark.parametrize(
    ("part", "name", "sizes"), [("", "places", [5, 5, 2]), ("past-due/", "page", [10, 2])]
)
def test_the_office_sees_the_places_a_page_at_a_time(town, many, part, name, sizes):
    path = f"/staff/{part}accounts/{many[0].account_id}/"
    pages = [look(town.office_browser(), path, **{name: number + 1}) for number in range(len(sizes))]
    assert [page.text.count("not yet told") + page.text.count("notice mailed") for page in pages] == sizes
    assert f"?{name}=2" in pages[0].hrefs


def test_the_office_sees_five_warnings_and_a_count_of_the_rest(town, many):
    town.give("notice", "02-25")
    page = look(town.office_browser(), f"/staff/accounts/{many[0].account_id}/")
    assert page.text.count("To keep the water on at") == 5
    assert "Shut-off notices stand at 7 more places." in page.text


def test_the_office_sees_unpaid_debts_fifty_at_a_time(town, many):
    for month in range(3, 7):
        town.bill(month, *many)
    path = f"/staff/money/accounts/{many[0].account_id}/"
    pages = [look(town.office_browser(), path, unpaid=number).card("Unpaid") for number in (1, 2)]
    assert [len(page.rows()) for page in pages] == [50, 10]
