from io import StringIO

import pytest
from django.core.management import CommandError, call_command


class Importing:
    """Runs an import command on a file with the given content."""

    def __init__(self, folder):
        self.path = folder / "file"

    def __call__(self, kind, content, *options):
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        self.said = StringIO()
        call_command(f"import_{kind}", self.path, *options, stdout=self.said, stderr=self.said)
        return self.said.getvalue()

    def refusal(self, *arguments):
        with pytest.raises(CommandError) as caught:
            self(*arguments)
        return f"{self.said.getvalue()}{caught.value}"
