from typing import Any

from django import forms

from billing.staff.fields import OfficeForm


def _box(label: str, missing: str) -> forms.BooleanField:
    return forms.BooleanField(label=label, error_messages={"required": missing})


class SentFileForm(OfficeForm):
    file = forms.FileField(label="The file that you sent", error_messages={"empty": "The file is empty."})
    was_sent = _box(
        "This file went to the bank", "Upload only a file that went to the bank: its drafts are posted."
    )


class AccountForm(OfficeForm):
    account = forms.CharField(label="Account number", max_length=80)


class FinishForm(OfficeForm):
    without_provider = _box(
        "Stripe cannot be asked, and I have entered its payments by hand",
        "Ask Stripe first, or enter its payments by hand.",
    )
    drafts = _box(
        "Every file of drafts that went to the bank since the backup is uploaded, or there was none",
        "A file that is left out would be debited a second time.",
    )
    payments = _box(
        "Every check and cash payment since the backup is entered again, or there was none",
        "A customer whose payment is missing would be charged late.",
    )
    other_work = _box(
        "Autopay that was stopped, and the other changes, are entered again, or there was none",
        "A customer who stopped autopay would be debited.",
    )

    def __init__(self, *, is_provider_unasked: bool, **options: Any) -> None:
        super().__init__(**options)
        if not is_provider_unasked:
            del self.fields["without_provider"]
