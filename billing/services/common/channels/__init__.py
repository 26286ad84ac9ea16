"""The ways in which a message reaches a customer. Each is one class, behind `base.Channel`."""
