from importlib.util import find_spec

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, URLResolver, include, path

from billing.staff.access import staff_can


@staff_can("billing.use_office")
def frame(request: HttpRequest, pk: int = 0) -> HttpResponse:
    return render(request, "staff/base.html")


office = [
    path("", frame, name="home"),
    path("search/", frame, name="search"),
    path("accounts/<int:pk>/", frame, name="account"),
    path("bills/<int:pk>/", frame, name="bill"),
    path("statements/<int:pk>/", frame, name="statement"),
    path("accounts/<int:pk>/rebill/", frame, name="rebill_account"),
    path("rebills/", frame, name="rebills"),
    path("rebills/<int:pk>/", frame, name="correction"),
    path("services/<int:pk>/terms/", frame, name="terms"),
    path("services/<int:pk>/move-out/", frame, name="move_out"),
]
AREAS = {
    "money": "money",
    "reports": "reports",
    "contracts": "contracts",
    "imports": "uploads",
    "requests": "requests",
}

urlpatterns: list[URLPattern | URLResolver] = [
    path("", include((office, "staff"))),
    *(
        path(f"{prefix}/", include(f"billing.staff.{package}.urls"))
        for prefix, package in AREAS.items()
        if find_spec(f"billing.staff.{package}") and find_spec(f"billing.staff.{package}.urls")
    ),
]
