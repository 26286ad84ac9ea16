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
_DROUGHTS = [f"{action}_droughtspell" for action in ("view", "add", "change", "delete")]
_IN_BILLING = Q(content_type__app_label="billing")

ROLES = {
    CUSTOMER_SERVICE: _IN_BILLING & Q(codename__in=_SERVING),
    BILLING_CLERK: (_IN_BILLING & Q(codename__in=[*_SERVING, *_BILLING, *_MAINTAINING, *_DROUGHTS]))
    | Q(content_type__app_label="tariffs", codename="view_schedule"),
    FIELD_STAFF: _IN_BILLING & Q(codename__in=["use_office", "work_in_field"]),
    ASSISTANCE: _IN_BILLING & Q(codename__in=[*_SERVING, "see_hardship", *_PROGRAMS]),
    TARIFF_ADMIN: Q(content_type__app_label="tariffs")
    | (_IN_BILLING & Q(codename__in=["use_office", "view_reports", *_DROUGHTS])),
}
PURPOSES = {
    CUSTOMER_SERVICE: "Looks up accounts, takes payments, and answers requests.",
    BILLING_CLERK: "Does what customer service does, and also enters reads, runs and corrects bills, adjusts "
    "balances, approves shut-offs, and sees reports. Cannot change rates.",
    FIELD_STAFF: "Looks up accounts, enters reads, and closes service orders. Handles no money.",
    ASSISTANCE: "Does what customer service does, and also sees hardship details and runs "
    "assistance programs.",
    TARIFF_ADMIN: "Enters and publishes rates, switches drought stages, and sees accounts and reports. "
    "Handles no money.",
}


def create_roles(using: str) -> None:
    for label in ("billing", "tariffs"):
        create_permissions(apps.get_app_config(label), verbosity=0, using=using)
    for name, granted in ROLES.items():
        group, _ = Group.objects.using(using).get_or_create(name=name)
        group.permissions.add(*Permission.objects.using(using).filter(granted))


def purpose_of(role: Group) -> str:
    """Say what a role may do. One that the utility made is told by its rights."""
    if role.name in PURPOSES:
        return PURPOSES[role.name]
    rights = "; ".join(right.name.removeprefix("Can ") for right in role.permissions.all())
    return f"May {rights}." if rights else "May do nothing yet."
