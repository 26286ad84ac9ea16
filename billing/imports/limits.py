"""The most that one file may hold. docs/file-formats.md states each."""

MB = 1_000_000

FILE_BYTES = 4_000 * MB
UPLOAD_BYTES = 500 * MB
LINE_BYTES = 1 * MB
ROWS = 50_000_000
COLUMNS = 500
ROWS_FOR_ONE_KEY = 600_000
PROBLEMS = 100_000

WORKBOOK_UNPACKED_BYTES = 1_500 * MB
# Unlike the sheets, a workbook's other parts are read into memory whole.
WORKBOOK_TEXT_BYTES = 200 * MB
WORKBOOK_PART_BYTES = 20 * MB
WORKBOOK_ROWS = 1_048_576

# Real tables pack to about a twentieth of their size.
EXPANSION = 200
EXPANSION_FREE_BYTES = 20 * MB
