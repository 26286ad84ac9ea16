from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from billing.models import Utility
from billing.models.recovery import open_recovery


def utility(request: HttpRequest) -> dict[str, object]:
    """Lazy, so that a page that does not name the utility makes no query for it."""
    return {"utility": SimpleLazyObject(Utility.current), "recovery": SimpleLazyObject(open_recovery.first)}
