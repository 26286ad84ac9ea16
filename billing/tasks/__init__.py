"""Celery tasks. Each module here is imported, so that a worker knows every task."""

import pkgutil
from importlib import import_module

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
