"""A clerk at the pages that import a file."""

from django.core.files.uploadedfile import SimpleUploadedFile

from tests.forms import send

IMPORTS = "/staff/imports/"
PAYMENT = "account,date,amount\nA1,2026-03-15,71.25\n"
READ = "meter,date,reading\nM1,2026-03-01,50\n"


class Uploading:
    def __init__(self, client, on_commit):
        self._client = client
        self._on_commit = on_commit
        self.url = ""

    def upload(self, kind, content):
        """Returns the file's page."""
        file = SimpleUploadedFile("file.csv", content.encode() if isinstance(content, str) else content)
        self.url = self._client.post(IMPORTS, {"kind": kind, "file": file}).url
        return self._client.get(self.url)

    def press(self, action, **fields):
        """Returns the page as it is once the work is done, or with the form's errors."""
        with self._on_commit(execute=True):
            response = send(self._client, self.url, action=action, **fields)
        return self._client.get(response.url) if response.status_code == 302 else response
