from django.dispatch import Signal

# Sent with `version` inside the transaction that publishes it, so that a receiver's writes share its fate.
version_published = Signal()
