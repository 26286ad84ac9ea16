"""What every subject needs: locks, bulk writes, the record of actions, mail and stale marks."""
