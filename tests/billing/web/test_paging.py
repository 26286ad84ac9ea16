import pytest

from billing.web.paging import paginate


def page_of(rf, query, count, **options):
    return paginate(rf.get(f"/?{query}"), range(1, count + 1), **options)


def test_fifty_rows_fit_on_one_page(rf):
    page = page_of(rf, "", 50)
    assert (len(page.rows), page.previous_url, page.next_url) == (50, "", "")


def test_one_more_row_starts_a_second_page(rf):
    first = page_of(rf, "", 51)
    second = page_of(rf, "page=2", 51)
    assert (first.rows[-1], first.next_url) == (50, "?page=2")
    assert (second.rows, second.previous_url, second.next_url) == ([51], "?page=1", "")


def test_a_page_in_the_middle_links_both_ways_and_keeps_the_search(rf):
    page = page_of(rf, "q=Elm+St&page=3", 20, size=4)
    assert (page.rows, page.number) == ([9, 10, 11, 12], 3)
    assert (page.previous_url, page.next_url) == ("?q=Elm+St&page=2", "?q=Elm+St&page=4")


def test_two_lists_on_a_page_are_turned_apart(rf):
    page = page_of(rf, "page=3&bills=2", 20, size=4, name="bills")
    assert (page.rows, page.next_url) == ([5, 6, 7, 8], "?page=3&bills=3")


@pytest.mark.parametrize("asked", ["0", "-3", "two", "1.5", ""])
def test_a_page_that_cannot_exist_is_the_first(rf, asked):
    page = page_of(rf, f"page={asked}", 5, size=2)
    assert (page.rows, page.number, page.previous_url) == ([1, 2], 1, "")


def test_an_enormous_page_number_stops_at_a_hundred_thousand(rf):
    page = page_of(rf, f"page={10**30}", 5)
    assert (page.rows, page.number, page.previous_url) == ([], 100_000, "?page=99999")
