"""What the portal, the office, the admin and the API share."""
