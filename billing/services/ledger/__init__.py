"""What each account owes, since when, and what lateness costs."""
