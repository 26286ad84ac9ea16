"""Settings, a module for each concern. Every value comes from the environment or has a safe default."""

from .api import *
from .base import *
from .database import *
from .logins import *
from .operations import *
from .payments import *
from .texts import *
from .upkeep import *
from .workers import *
