"""What the portal gives to anyone: the utility's looks, and its notices of rates."""

from io import BytesIO

import pytest
from pypdf import PdfReader

from tariffs.models import Schedule
from tests.billing.by_hand import set_utility
from tests.billing.owing.town import WATER
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db
NOTICE = "/rates/water/2026-01-01/notice.pdf"


def publish_water(*, public):
    publish_schedule("water", WATER, since="2026-01-01")
    Schedule.objects.update(public=public)


def test_the_logo_is_served_once_there_is_one(client):
    assert client.get("/logo.png").status_code == 404
    set_utility(logo=b"\x89PNG logo")
    response = client.get("/logo.png")
    assert (response.content, response["Content-Type"]) == (b"\x89PNG logo", "image/png")


def test_the_theme_and_the_icon_are_in_the_utilitys_color(client):
    set_utility(colour="#224400")
    assert "--brand: #224400;" in client.get("/theme.css").text
    assert 'fill="#224400"' in client.get("/favicon.svg").text


@pytest.mark.parametrize("path", ["/theme.css", "/logo.png", "/favicon.svg"])
def test_any_cache_may_keep_them_for_a_day(client, path):
    set_utility(logo=b"\x89PNG logo")
    assert set(client.get(path)["Cache-Control"].split(", ")) == {"public", "max-age=86400"}


@pytest.mark.parametrize(("language", "title"), [("en", "Notice of rates"), ("es", "Aviso de tarifas")])
def test_a_notice_of_rates_opens_in_the_browser_in_the_visitors_language(client, language, title):
    publish_water(public=True)
    client.cookies["django_language"] = language
    response = client.get(NOTICE)
    assert response["Content-Disposition"] == 'inline; filename="water-2026-01-01.pdf"'
    assert title in PdfReader(BytesIO(response.content)).pages[0].extract_text()


def test_a_private_schedule_has_no_public_notice(client):
    publish_water(public=False)
    assert client.get(NOTICE).status_code == 404


@pytest.mark.parametrize("since", ["2026-01-02", "2026-13-01", "soon"])
def test_there_is_no_notice_for_a_day_on_which_no_rates_began(client, since):
    publish_water(public=True)
    assert client.get(f"/rates/water/{since}/notice.pdf").status_code == 404
