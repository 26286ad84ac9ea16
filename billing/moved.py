"""Where released modules and names live now. An import hook keeps the old paths working."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# A package's modules move with it.
MODULES = {
    "billing.colours": "billing.colors",
    "billing.imports.news": "billing.imports.progress",
    "billing.logins.adapters": "billing.signin.adapters",
    "billing.logins.admin": "billing.admin.logins",
    "billing.logins.forms": "billing.signin.forms",
    "billing.logins.invitations": "billing.signin.invitations",
    "billing.logins.receivers": "billing.signin.receivers",
    "billing.logins.second_factor": "billing.signin.second_factor",
    "billing.logins.urls": "billing.portal.login_urls",
    "billing.portal.charts": "billing.web.charts",
    "billing.services.access": "billing.services.customers.access",
    "billing.services.accounts": "billing.services.records.accounts",
    "billing.services.adjustments": "billing.services.money.adjustments",
    "billing.services.alerts": "billing.services.customers.alerts",
    "billing.services.audit": "billing.services.common.audit",
    "billing.services.balances": "billing.services.ledger.balances",
    "billing.services.billing": "billing.services.issuing.billing",
    "billing.services.bulk": "billing.services.common.bulk",
    "billing.services.chunks": "billing.services.issuing.chunks",
    "billing.services.comparisons": "billing.services.meters.comparisons",
    "billing.services.contract_reviews": "billing.services.contracts.contract_reviews",
    "billing.services.demand": "billing.services.insight.demand",
    "billing.services.demand_history": "billing.services.meters.demand_history",
    "billing.services.differences": "billing.services.insight.differences",
    "billing.services.evidence": "billing.services.pipeline.evidence",
    "billing.services.exceptions": "billing.services.issuing.fixes",
    "billing.services.explaining": "billing.services.pipeline.explaining",
    "billing.services.fire": "billing.services.contracts.fire",
    "billing.services.frequency": "billing.services.contracts.frequency",
    "billing.services.impact": "billing.services.insight.impact",
    "billing.services.intervals": "billing.services.meters.intervals",
    "billing.services.journal": "billing.services.books.journal",
    "billing.services.late_charges": "billing.services.ledger.late_charges",
    "billing.services.lateness": "billing.services.ledger.lateness",
    "billing.services.leak_adjustments": "billing.services.money.leak_adjustments",
    "billing.services.leak_watch": "billing.services.insight.leak_watch",
    "billing.services.locks": "billing.services.common.locks",
    "billing.services.logins": "billing.services.customers.logins",
    "billing.services.mail": "billing.services.common.mail",
    "billing.services.mail_delivery": "billing.services.common.mail_delivery",
    "billing.services.moves": "billing.services.records.moves",
    "billing.services.overdue": "billing.services.ledger.overdue",
    "billing.services.payments": "billing.services.money.payments",
    "billing.services.periods": "billing.services.pipeline.periods",
    "billing.services.plans": "billing.services.ledger.plans",
    "billing.services.posting": "billing.services.ledger.posting",
    "billing.services.preferences": "billing.services.customers.preferences",
    "billing.services.previews": "billing.services.pipeline.previews",
    "billing.services.printing": "billing.services.issuing.printing",
    "billing.services.projection": "billing.services.insight.projection",
    "billing.services.queue": "billing.services.common.queue",
    "billing.services.reads": "billing.services.meters.reads",
    "billing.services.rebilling": "billing.services.issuing.rebilling",
    "billing.services.recording": "billing.services.common.outcomes",
    "billing.services.register_runs": "billing.services.meters.register_runs",
    "billing.services.reminders": "billing.services.money.reminders",
    "billing.services.reports": "billing.services.books.reports",
    "billing.services.requests": "billing.services.customers.requests",
    "billing.services.runs": "billing.services.issuing.runs",
    "billing.services.search": "billing.services.customers.search",
    "billing.services.settling": "billing.services.money.settling",
    "billing.services.staleness": "billing.services.common.staleness",
    "billing.services.terms": "billing.services.customers.terms",
    "billing.services.tokens": "billing.services.customers.tokens",
    "billing.services.uploads": "billing.services.common.uploads",
    "billing.services.usage": "billing.services.meters.usage",
    "billing.services.verifying": "billing.services.books.verifying",
    "billing.services.write_offs": "billing.services.ledger.write_offs",
    "ratesite.garbage": "ratesite.gc_tuning",
}
# A name that left its module, under that module's present path.
NAMES = {
    "billing.services.collecting.bank_drafts.RETRY_WITHIN": "billing.services.ledger.turns.RETRY_WITHIN",
    "billing.services.ledger.plans.agree_plan": "billing.services.ledger.agreements.agree_plan",
    "billing.services.ledger.plans.cancel_plan": "billing.services.ledger.agreements.cancel_plan",
    "billing.services.programs.budgets.DAYS_TO_PAY": "billing.services.pipeline.writing.DAYS_TO_PAY",
    "billing.services.onboarding.recording.FIELDS_AS_TERMS": (
        "billing.services.onboarding.schedules.FIELDS_AS_TERMS"
    ),
    "billing.documents.content.FRONT_LINES": "billing.documents.content.LONG_ROWS",
    "billing.imports.progress.News": "billing.imports.progress.ImportProgress",
    "billing.imports.run.ROWS_BETWEEN_NEWS": "billing.imports.run.ROWS_BETWEEN_REPORTS",
    "billing.imports.values.numbers.Exact": "billing.imports.values.numbers.WorkbookNumber",
    "billing.services.common.bulk.insert_records": "billing.services.common.records.insert_records",
    "billing.services.insight.projection.with_use": "billing.services.pipeline.drafting.with_use",
    "billing.services.records.accounts.PATTERN_SAMPLE": "billing.services.records.numbers.SAMPLE",
    "billing.services.collecting.bank_drafts.Item": "billing.services.collecting.bank_files.Item",
    "billing.services.collecting.bank_drafts.LAST_TRACE": "billing.services.collecting.bank_files.LAST_TRACE",
    "billing.services.collecting.catching_up.logger": "billing.services.collecting.faults.logger",
    "billing.staff.access.USE_OFFICE": "billing.web.permissions.USE_OFFICE",
    "billing.staff.access.can": "billing.web.permissions.can",
    "billing.staff.keying.confirmation_box": "billing.staff.asking.confirmation_box",
    "billing.staff.money.lists.RECENT_PAYMENTS": "billing.web.paging.PAGE_SIZE",
    "billing.staff.pages.LAST_PAGE": "billing.web.paging.LAST_PAGE",
    "billing.staff.pages.PAGE_SIZE": "billing.web.paging.PAGE_SIZE",
    "billing.staff.pages.Page": "billing.web.paging.Page",
    "billing.staff.pages.Sliceable": "billing.web.paging.Sliceable",
    "billing.staff.pages.paginate": "billing.web.paging.paginate",
    "billing.staff.reports.views.Build": "billing.staff.reports.frame.Build",
    "billing.staff.reports.views.PeriodForm": "billing.staff.reports.frame.PeriodForm",
    "billing.staff.reports.views.TITLES": "billing.staff.reports.frame.TITLES",
    "billing.staff.views.accounts.IN_THE_LEDGER": "billing.staff.account_parts.IN_THE_LEDGER",
    "billing.staff.views.accounts.PLACES_SHOWN": "billing.staff.account_parts.PLACES_SHOWN",
    "billing.staff.views.accounts.RECENT": "billing.staff.account_parts.RECENT",
    "billing.staff.views.services.CustomerForm": "billing.staff.views.opening.CustomerForm",
    "billing.staff.views.services.METER_FIELDS": "billing.staff.views.opening.METER_FIELDS",
    "billing.staff.views.services.NewAccountForm": "billing.staff.views.opening.NewAccountForm",
    "billing.staff.views.services.PLACES": "billing.staff.views.opening.PLACES",
    "billing.staff.views.services.ServiceForm": "billing.staff.views.opening.ServiceForm",
    "billing.staff.views.services.new": "billing.staff.views.opening.new",
    "tariffs.admin.reviewing.publish": "tariffs.admin.publishing.publish",
    "tariffs.guide.questions.Cell": "tariffs.guide.layout.Cell",
    "tariffs.guide.questions.Section": "tariffs.guide.layout.Section",
}
_MODULES_WITH_OLD_NAMES = {name.rpartition(".")[0] for name in NAMES}


def present_path(path: str) -> str:
    for old, new in MODULES.items():
        if path == old or path.startswith(f"{old}."):
            return new + path.removeprefix(old)
    return path


class _Alias(Loader):
    """Gives the very module of the new path, so that its classes and state exist once."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(present_path(module.__name__))


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        def old_name(name: str) -> Any:
            if new := NAMES.get(f"{module.__name__}.{name}"):
                return resolve_name(new)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        super().exec_module(module)
        vars(module)["__getattr__"] = old_name


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(("billing.", "ratesite.", "tariffs.")):
            return None
        if present_path(name) != name:
            return ModuleSpec(name, _Alias())
        if name in _MODULES_WITH_OLD_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _WithOldNames(name, spec.origin)
            return spec
        return None


def keep_old_paths_working() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
