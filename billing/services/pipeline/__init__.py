"""A bill's way, for a set of accounts at a time: load, measure, price, screen, write."""
