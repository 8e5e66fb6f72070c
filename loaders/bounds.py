"""Size limits for input files, well above those of real market data."""

LINE_LENGTH = 100_000
COLUMNS = 5_000
TITLE_LINES = 100
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 100_000
UNPACKED_BYTES = 256 * 2**30
WORKBOOK_BYTES = 2**30
JSON_BYTES = 2**30

# An archive may always unpack to the first of these, and beyond it to this multiple of its own size.
ALWAYS_UNPACKED_BYTES = 256 * 2**20
UNPACKED_RATIO = 500
