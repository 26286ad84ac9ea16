"""Runs, rebills and held bills: deciding what is issued."""
