"""What can be imported. Each kind reads rows into a spool, then hands them to a service in batches."""
