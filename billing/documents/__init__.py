"""Statements as PDF, singly and as print files."""

from billing.documents.statements import statement_pdf

__all__ = ["statement_pdf"]
