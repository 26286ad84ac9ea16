"""Opening accounts, and moves in and out."""
