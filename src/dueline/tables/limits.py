"""How large a table may be. Beyond these, reading stops at once rather than exhaust the machine."""

from dueline._errors import InputError

STREAMED_BYTES = 8 * 2**30
"""Delimited text, after unpacking. It is read a block at a time."""
HELD_BYTES = 2**30
"""What must be held in memory whole: piped input, JSON, and workbooks after unpacking."""
PACKING_RATIO = 200
PACKING_GRACE_BYTES = 64 * 2**20
"""An archive may unpack to this size whatever its ratio."""
LINE_BYTES = 8 * 2**20
ROWS = 50_000_000
COLUMNS = 5_000
SHEET_CELLS = 100_000_000


def too_large(name: str, what: str) -> InputError:
    return InputError(f"{name} is too large: {what}. Export a shorter period or fewer columns.")


def check_bytes(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise too_large(name, f"it holds more than the limit of {limit / 2**30:g} GiB")


def check_packing(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(PACKING_GRACE_BYTES, PACKING_RATIO * packed):
        raise InputError(
            f"{name} is too large: it unpacks to more than the limit of {PACKING_RATIO} times its "
            "own size. If it really is a table, unpack it first."
        )


def check_shape(name: str, rows: int = 0, columns: int = 0) -> None:
    if rows > ROWS:
        raise too_large(name, f"it has more than the limit of {ROWS:,} rows")
    if columns > COLUMNS:
        raise too_large(name, f"it has more than the limit of {COLUMNS:,} columns")
