"""Print files. They are kept in the database, in parts, so that every machine can build and serve them."""

from django.db import models
from django.utils import timezone

from billing.models.bills import Statement
from billing.models.fields import actor_field
from billing.models.runs import Run


class PrintFile(models.Model):
    run = models.OneToOneField(Run, models.PROTECT, null=True, related_name="print_file")
    two_sided = models.BooleanField()
    statements = models.PositiveIntegerField(default=0)
    requested_by = actor_field()
    requested_at = models.DateTimeField(default=timezone.now)
    worked_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)
    expired = models.BooleanField(default=False, help_text="Its parts were deleted to save space.")

    def __str__(self) -> str:
        return f"Print file {self.pk}"

    @property
    def is_ready(self) -> bool:
        return self.finished_at is not None and not self.expired

    @property
    def filename(self) -> str:
        return f"statements-{self.pk}.pdf"


class PrintedStatement(models.Model):
    """A statement is in one print file at most, so that it is posted once."""

    statement = models.OneToOneField(Statement, models.PROTECT, primary_key=True, related_name="printed")
    file = models.ForeignKey(PrintFile, models.CASCADE, related_name="contents", db_index=False)

    class Meta:
        indexes = [models.Index(fields=["file", "statement"], name="printed_by_file")]

    def __str__(self) -> str:
        return f"Statement {self.pk} in print file {self.file_id}"


class PrintPart(models.Model):
    """Some statements' pages, as numbered PDF objects."""

    file = models.ForeignKey(PrintFile, models.CASCADE, related_name="parts", db_index=False)
    first_object = models.PositiveBigIntegerField()
    objects_count = models.PositiveIntegerField()
    last_statement_id = models.BigIntegerField()
    statements = models.PositiveIntegerField()
    pages = models.PositiveIntegerField()
    size = models.PositiveIntegerField()
    offsets = models.JSONField()
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["file", "first_object"], name="print_part_built_once")]

    def __str__(self) -> str:
        return f"Part of print file {self.file_id}"
