"""Keeps PostgreSQL's planner informed after a bulk write. Autovacuum may come too late for the next run."""

from django.db import connection

# In pages. A table this small is read quickly, whatever the plan.
SMALL_TABLE = 10
_OUTGROWN = """
    SELECT oid::regclass::text FROM pg_class
    WHERE relkind = 'r' AND relname = ANY(%s) AND pg_table_is_visible(oid)
    AND pg_relation_size(oid) / current_setting('block_size')::int > relpages * 1.1 + %s
"""


def gather_statistics() -> None:
    """Analyze the tables that have grown by a tenth since they last were. It blocks no reader or writer."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(_OUTGROWN, [connection.introspection.django_table_names(), SMALL_TABLE])
            if tables := [name for (name,) in cursor.fetchall()]:
                cursor.execute(f"ANALYZE (SKIP_LOCKED) {', '.join(tables)}")
