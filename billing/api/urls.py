from django.http import HttpRequest, JsonResponse
from django.urls import include, path, re_path
from django.views.generic import TemplateView
from drf_spectacular.views import SpectacularAPIView
from rest_framework.routers import SimpleRouter
from rest_framework.viewsets import ViewSetMixin

from billing.api import accounts, batches, bills, collecting, errors, rates, runs, services

RESOURCES: dict[str, type[ViewSetMixin]] = {
    "accounts": accounts.Accounts,
    "services": services.Services,
    "bills": bills.Bills,
    "statements": bills.Statements,
    "ledger": bills.Ledger,
    "reads": batches.Reads,
    "payments": batches.Payments,
    "payment-attempts": collecting.Attempts,
    "autopay": collecting.Autopays,
    "runs": runs.Runs,
    "rebills": runs.Rebills,
    "tariffs": rates.Tariffs,
    "quotes": rates.Quotes,
}
router = SimpleRouter()
for prefix, views in RESOURCES.items():
    router.register(prefix, views, prefix)


def index(request: HttpRequest) -> JsonResponse:
    places = {name: f"v1/{name}/" for name in RESOURCES} | {"schema": "schema/", "docs": "docs/"}
    return JsonResponse({name: request.build_absolute_uri(f"/api/{place}") for name, place in places.items()})


urlpatterns = [
    path("v1/", index),
    path("v1/", include((router.urls, "api"))),
    re_path("^v1/", errors.no_such_route),
    path("schema/", SpectacularAPIView.as_view(), name="api-schema"),
    path("docs/", TemplateView.as_view(template_name="api/docs.html"), name="api-docs"),
]
