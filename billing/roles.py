"""The staff roles, as groups of permissions. A utility may add to them or make its own."""

from django.apps import apps
from django.contrib.auth.management import create_permissions
from django.contrib.auth.models import Group, Permission
from django.db.models import Q

CUSTOMER_SERVICE, BILLING_CLERK, TARIFF_ADMIN = "Customer service", "Billing clerk", "Tariff admin"
FIELD_STAFF = "Field staff"
ASSISTANCE = "Customer assistance"

_SERVING = ["use_office", "serve_customers", "take_payments"]
_BILLING = [
    "approve_shut_offs",
    "work_in_field",
    "correct_data",
    "import_files",
    "run_billing",
    "rebill",
    "adjust_balances",
    "view_reports",
]
_CLERKS_MODELS = [
    "account",
    "billingcycle",
    "collectionpolicy",
    "collectionstep",
    "contract",
    "depositrate",
    "depositrule",
    "noticewording",
    "demandhistory",
    "fee",
    "fund",
    "holiday",
    "meter",
    "meterinstallation",
    "pressurezone",
    "service",
    "taxjurisdiction",
    "taxrate",
]
_MAINTAINING = [f"{action}_{model}" for model in _CLERKS_MODELS for action in ("view", "add", "change")]
_MAINTAINING += ["delete_depositrate", "delete_holiday"]
_PROGRAMS = [f"{action}_{model}" for model in ("program", "benefit") for action in ("view", "add", "change")]
_IN_BILLING = Q(content_type__app_label="billing")

ROLES = {
    CUSTOMER_SERVICE: _IN_BILLING & Q(codename__in=_SERVING),
    BILLING_CLERK: (_IN_BILLING & Q(codename__in=[*_SERVING, *_BILLING, *_MAINTAINING]))
    | Q(content_type__app_label="tariffs", codename="view_schedule"),
    FIELD_STAFF: _IN_BILLING & Q(codename__in=["use_office", "work_in_field"]),
    ASSISTANCE: _IN_BILLING & Q(codename__in=[*_SERVING, "see_hardship", *_PROGRAMS]),
    TARIFF_ADMIN: Q(content_type__app_label="tariffs")
    | (_IN_BILLING & Q(codename__in=["use_office", "view_reports"])),
}


def create_roles(using: str) -> None:
    for label in ("billing", "tariffs"):
        create_permissions(apps.get_app_config(label), verbosity=0, using=using)
    for name, granted in ROLES.items():
        group, _ = Group.objects.using(using).get_or_create(name=name)
        group.permissions.add(*Permission.objects.using(using).filter(granted))
