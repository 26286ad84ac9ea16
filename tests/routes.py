"""Every route of the product, read from its URL configuration so that a new one cannot be missed."""

import re

from django.urls import URLResolver, get_resolver


def routes(patterns=None, prefix=""):
    """Yields each route's pattern and view."""
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        pattern = prefix + str(entry.pattern).strip("^$")
        if isinstance(entry, URLResolver):
            yield from routes(entry.url_patterns, pattern)
        else:
            yield pattern, entry.callback


def filled(pattern, values):
    return "/" + re.sub(r"<\w+:(\w+)>", lambda found: str(values[found[1]]), pattern)
