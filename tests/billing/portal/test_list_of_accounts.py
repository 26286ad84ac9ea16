import pytest

from billing.models import AccountAccess
from billing.roles import BILLING_CLERK
from tests.billing.by_hand import post
from tests.factories import make_account, make_customer, make_staff
from tests.pages import look

pytestmark = pytest.mark.django_db


def sign_in_to(client, first, *others):
    user = make_customer(first)
    AccountAccess.objects.bulk_create(AccountAccess(user=user, account=each, role="owner") for each in others)
    client.force_login(user)
    return user


def test_a_login_with_one_account_goes_straight_to_it(client):
    sign_in_to(client, make_account(name="Ana Ruiz"))
    assert look(client, "/").texts(".//h1") == ["Ana Ruiz"]


def test_several_accounts_are_listed_by_number_with_their_balances(client):
    shop = make_account(number="B2", name="Shop", address="2 Oak St")
    house = make_account(number="A1", name="House", address="1 Elm St")
    post(shop, "adjustment", 5000, "01-05")
    post(shop, "adjustment", -1250, "01-06")
    sign_in_to(client, shop, house)
    page = look(client, "/")
    assert page.texts(".//li") == [
        "House A1 $0.00",
        "Shop B2 $37.50 is past due. Please pay it now. $37.50",
    ]
    assert page.find(".//li/a/@href") == [f"/account/{house.pk}/", f"/account/{shop.pk}/"]


def test_thirty_accounts_fill_a_page(client):
    sign_in_to(client, *(make_account() for _ in range(31)))
    assert [len(look(client, "/", page=number).find(".//li")) for number in (1, 2)] == [30, 1]
    assert "Next page" in look(client, "/").text and "Previous page" in look(client, "/", page=2).text


def test_a_login_with_no_account_is_told_how_to_add_one(client):
    sign_in_to(client, make_account())
    AccountAccess.objects.all().delete()
    assert "No account yet" in look(client, "/").text


@pytest.mark.parametrize(("roles", "path"), [([BILLING_CLERK], "/staff/"), ([], "/admin/")])
def test_staff_with_no_account_are_sent_to_where_they_work(client, roles, path):
    client.force_login(make_staff(*roles))
    assert client.get("/").url == path


def test_staff_who_are_customers_too_see_their_own_accounts(client):
    user = sign_in_to(client, make_account(), make_account())
    user.is_staff = True
    user.save()
    assert len(look(client, "/").find(".//li")) == 2
