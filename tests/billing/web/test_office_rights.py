import pytest
from django.contrib.auth.models import Permission
from django.core.exceptions import PermissionDenied

from billing.web.permissions import can, require
from tests.factories import make_staff

pytestmark = pytest.mark.django_db


def request_by(rf, *rights, is_staff=True):
    request = rf.get("/")
    request.user = make_staff()
    request.user.is_staff = is_staff
    request.user.user_permissions.set(Permission.objects.filter(codename__in=rights))
    return request


def test_staff_with_the_office_and_the_right_are_let_through(rf):
    request = request_by(rf, "use_office", "view_account")
    require(request, "billing.view_account")
    assert can(request, "billing.view_account")


@pytest.mark.parametrize(
    ("rights", "is_staff"),
    [(["use_office"], True), (["view_account"], True), (["use_office", "view_account"], False)],
)
def test_a_right_needs_the_office_and_a_place_on_the_staff_too(rf, rights, is_staff):
    with pytest.raises(PermissionDenied, match="Your role does not allow this"):
        require(request_by(rf, *rights, is_staff=is_staff), "billing.view_account")
