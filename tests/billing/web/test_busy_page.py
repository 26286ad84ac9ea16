from billing.errors import Busy
from tests.forms import text_of


def test_a_request_that_meets_other_work_says_why_and_when_to_try_again(town, monkeypatch):
    def held_up(*_):
        raise Busy("A file is being imported.")

    monkeypatch.setattr("billing.portal.home.standing_of", held_up)
    response = town.browser_of(town.home()).get("/")
    assert (response.status_code, response["Retry-After"]) == (503, "30")
    assert "Nothing was changed A file is being imported." in text_of(response)


def test_a_missing_page_is_not_taken_for_a_busy_one(client, db):
    response = client.get("/logo.png")
    assert response.status_code == 404 and "Retry-After" not in response
