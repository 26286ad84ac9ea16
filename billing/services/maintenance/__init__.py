"""Edits to standing data, such as a multiplier or a tax rate: checked, recorded, and traced to bills."""

from billing.services.maintenance.saving import delete_record, save_record

__all__ = ["delete_record", "save_record"]
