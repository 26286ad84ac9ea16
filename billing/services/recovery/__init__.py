"""After a restore: finding the payments that were made since the backup."""
