from billing.metering.due_dates import Calendar
from billing.models import Holiday
from tariffs.prepared import prepared

_holidays = prepared(Holiday.objects.all)


def office_calendar() -> Calendar:
    holidays = _holidays()
    yearly = {(one.date.month, one.date.day) for one in holidays if one.every_year}
    return Calendar({one.date for one in holidays}, yearly)
