"""How large a file may be. docs/files.md states these."""

from schemas.errors import WearcastError

MOST_FILE_BYTES = 4 << 30
MOST_ROWS = 50_000_000
MOST_ASSETS = 2_000_000  # rows of a register
MOST_MEMBERS = 10_000  # of a zip archive
MOST_COLUMNS = 20_000
MOST_LINE_BYTES = 4 << 20
MOST_EXPANSION = 200  # of a compressed file, once past ANY_EXPANSION_BYTES
ANY_EXPANSION_BYTES = 64 << 20
# These forms are held in memory whole.
MOST_DOCUMENT_BYTES = 256 << 20
MOST_HTML_BYTES = 64 << 20
MOST_WORKBOOK_BYTES = 512 << 20
MOST_SHEET_CELLS = 20_000_000


def within(name: str, amount: int, limit: int, what: str, remedy: str = "Split it into several files.") -> None:
    if amount > limit:
        raise WearcastError(f"{name} is too large: the limit is {limit:,} {what}. {remedy}")
