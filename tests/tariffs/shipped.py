from functools import cache

from tariffs.engine import compile_version
from tariffs.files import read_schedules
from tariffs.services import SHIPPED


@cache
def shipped(code):
    [schedule] = read_schedules((SHIPPED / f"{code}.yaml").read_bytes())
    return [compile_version(one.definition, effective_from=one.effective_from) for one in schedule.versions]
