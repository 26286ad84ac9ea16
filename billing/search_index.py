"""How text is cut into searchable words, and the PostgreSQL indexes of those words.

The indexes need no extension. They are installed after every `migrate`, since SQLite has no use for them.
"""

import re
import string
import unicodedata
import zlib
from typing import NamedTuple

from django.db.backends.base.base import BaseDatabaseWrapper

ACCENTED = "áàâäãåéèêëíìîïóòôöõúùûüñçýÁÀÂÄÃÅÉÈÊËÍÌÎÏÓÒÔÖÕÚÙÛÜÑÇÝ"
UNACCENTED = "".join(unicodedata.normalize("NFD", letter)[0].lower() for letter in ACCENTED)
APOSTROPHES = "'’"
SEPARATORS = string.punctuation.replace("'", "") + "–—"
_FOLDING = str.maketrans(ACCENTED + SEPARATORS, UNACCENTED + " " * len(SEPARATORS), APOSTROPHES)
# Digits stand apart from letters and lose their leading zeros, so that 123 finds M-000123.
_DIGITS = "0*([0-9]+)"


class Document(NamedTuple):
    """The columns of a table that are searched together."""

    table: str
    columns: tuple[str, ...]

    @property
    def text(self) -> str:
        return " || ' ' || ".join(self.columns)

    @property
    def vector(self) -> str:
        """`words_of`, in PostgreSQL's terms."""
        text = f"lower({self.text})"
        before = (ACCENTED + SEPARATORS + APOSTROPHES).replace("'", "''")
        folded = f"translate({text}, '{before}', '{UNACCENTED}{' ' * len(SEPARATORS)}')"
        in_general = f"strip(to_tsvector('simple', regexp_replace({folded}, '{_DIGITS}', ' \\1 ', 'g')))"
        # The same words in a quarter of the time, since `translate` tries each letter of its list in turn.
        spaced = f"regexp_replace(replace({text}, '''', ''), '{_DIGITS}|[^a-z ]', ' \\1 ', 'g')"
        in_ascii = f"array_to_tsvector(array_remove(string_to_array({spaced}, ' '), ''))"
        is_ascii = f"octet_length({self.text}) = length({self.text})"
        return f"(CASE WHEN {is_ascii} THEN {in_ascii} ELSE {in_general} END)"

    @property
    def index_name(self) -> str:
        """It changes with the definition, so that an outdated index is replaced."""
        return f"{self.table}_words_{zlib.crc32(self.vector.encode()):08x}"


NAMES = Document("billing_account", ("name",))
ACCOUNTS = Document("billing_account", ("number", "name", "address", "email", "phone"))
SERVICES = Document("billing_service", ("number", "address"))
METERS = Document("billing_meter", ("number",))
DOCUMENTS = (NAMES, ACCOUNTS, SERVICES, METERS)
# Django adds these for LIKE. Searches go by words instead, and every import would have to fill them.
UNUSED_INDEXES = (
    "billing_account_number_c6cee189_like",
    "billing_service_number_bd59e1c5_like",
    "billing_meter_number_4bfbd1ad_like",
    "billing_premises_key_c2622193_like",
)


def words_of(text: str) -> list[str]:
    return re.sub(_DIGITS, r" \1 ", text.lower().translate(_FOLDING)).split()


def install_search_indexes(connection: BaseDatabaseWrapper) -> None:
    if connection.vendor != "postgresql":
        return
    tables = set(connection.introspection.table_names())
    wanted = {document.index_name: document for document in DOCUMENTS if document.table in tables}
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT indexname FROM pg_indexes WHERE schemaname = current_schema()"
            " AND indexname ~ '^billing_[a-z]+_words_[0-9a-f]{8}$'"
        )
        present = {name for (name,) in cursor.fetchall()}
        for name in present - wanted.keys():
            cursor.execute(f"DROP INDEX {name}")
        for name in UNUSED_INDEXES:
            cursor.execute(f"DROP INDEX IF EXISTS {name}")
        for name, document in wanted.items():
            if name not in present:
                # Every search reads the whole list of pending entries, so it is kept short.
                cursor.execute(
                    f"CREATE INDEX {name} ON {document.table} USING gin (({document.vector}))"
                    " WITH (gin_pending_list_limit = 512)"
                )
