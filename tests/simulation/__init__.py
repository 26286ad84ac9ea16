"""A simulated town that lives with the real product for years. docs/simulation.md describes it."""
