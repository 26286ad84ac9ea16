"""Each module's `stage(town)` adds accounts and schedules events, before any billing."""
