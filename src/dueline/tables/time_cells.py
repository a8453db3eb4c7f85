"""The first step in reading a time column: what each cell says, taken by itself."""

from collections.abc import Callable

import polars as pl

from dueline.tables.cells import as_numbers, as_string, blank_where, flags, trimmed
from dueline.tables.dates import Order
from dueline.tables.spellings import DATE_ONLY, MOMENT, OFFSET, WALL, read_spellings

NUMBER = "number"
"""A cell that is a number. What it means depends on the rest of the file."""
UNREADABLE = "unreadable"

_PROBED_CELLS = 100
_NO_DATE = r"^(0000-00-00|0001-01-01|0?1/0?1/0001|00[/.]00[/.]00|(?i:-?inf(inity)?$))"


def read_time_cells(cells: pl.Series, order: Callable[[], Order], where: str) -> pl.DataFrame:
    """``UNREADABLE``, and those of ``WALL``, ``OFFSET``, ``DATE_ONLY``, ``NUMBER`` that apply."""
    none = flags(len(cells)).alias(UNREADABLE)
    if isinstance(cells.dtype, pl.Datetime):
        return _read_typed(cells).with_columns(none)
    if cells.dtype == pl.Date:
        return pl.DataFrame({WALL: cells.cast(MOMENT), DATE_ONLY: ~none, UNREADABLE: none})
    if cells.dtype.is_numeric():
        numbers = cells.cast(pl.Float64)
        return pl.DataFrame({NUMBER: blank_where(numbers, ~numbers.is_finite()), UNREADABLE: none})
    return _read_text(as_string(cells), order, where)


def _read_typed(cells: pl.Series) -> pl.DataFrame:
    wall = cells.dt.replace_time_zone(None).cast(MOMENT)
    if getattr(cells.dtype, "time_zone", None) is None:
        return pl.DataFrame({WALL: wall})
    offset = (cells.dt.base_utc_offset() + cells.dt.dst_offset()).dt.total_minutes()
    return pl.DataFrame({WALL: wall, OFFSET: offset.cast(pl.Int16)})


def _read_text(text: pl.Series, order: Callable[[], Order], where: str) -> pl.DataFrame:
    # The first cells choose the quick way. Any that differ are caught among the leftovers.
    first = [cell for cell in text[:_PROBED_CELLS].to_list() if cell]
    if any(cell != cell.strip() for cell in first):
        text = text.str.strip_chars()
    read = pl.DataFrame({UNREADABLE: flags(len(text))})
    if not first or any(cell.strip().replace(".", "", 1).isdigit() for cell in first):
        numbers = text.cast(pl.Float64, strict=False)
        read = read.with_columns(blank_where(numbers, ~numbers.is_finite()).alias(NUMBER))
        text = blank_where(text, numbers.is_not_null())
    if text.null_count() < len(text):
        read = read.hstack(read_spellings(text, order))
        if read[WALL].null_count() > text.null_count():
            left = text.is_not_null() & read[WALL].is_null()
            return _read_leftovers(read, text, left.arg_true(), where)
    return read


def _read_leftovers(read: pl.DataFrame, text: pl.Series, at: pl.Series, where: str) -> pl.DataFrame:
    """Cells that are no dates: marks for a missing value, numbers, or unreadable."""
    left = trimmed(text.gather(at))
    numbers, unreadable = as_numbers(blank_where(left, left.str.contains(_NO_DATE)), where, None)
    if numbers.count():
        column = read[NUMBER] if NUMBER in read else numbers.clear(len(read)).alias(NUMBER)
        read = read.with_columns(column.scatter(at, numbers))
    return read.with_columns(flags(len(read)).scatter(at, unreadable).alias(UNREADABLE))
