"""Sends a page's form as a browser would, and reads the answer."""

from tests.pages import errors_of, send, text_of

__all__ = ["errors_of", "send", "text_of"]
