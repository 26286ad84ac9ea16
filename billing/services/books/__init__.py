"""Reports, the journal, and the check that they all agree."""
