"""What every format is reduced to: named columns that can be read in batches, cells untouched."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

# No header has a control character in it, so these can't clash with a column of the file.
ROW = "\x01row"
DAMAGE = "\x01damage"
CUT_OFF = "row is cut off"
TOO_WIDE = "more fields than the header"
OPEN_QUOTE = "quotation mark is never closed"
NOT_JSON = "not a JSON object"
Damage = pl.Enum([CUT_OFF, TOO_WIDE, OPEN_QUOTE, NOT_JSON])

SAMPLE_ROWS = 2_000
BATCH_ROWS = 1_000_000


@dataclass(frozen=True)
class Grid:
    name: str
    columns: list[str]
    batches: Callable[[Sequence[str]], Iterator[pl.DataFrame]]
    """Yields the given columns with ``ROW`` and ``DAMAGE``."""
    sample: pl.DataFrame
    """The first rows, with all columns."""
    has_header: bool = True
    separator: str | None = None
    notes: list[str] = field(default_factory=list)


def numbered(frame: pl.DataFrame, first_row: int) -> pl.DataFrame:
    """Add the row numbers, and mark every row as sound unless the frame says otherwise."""
    frame = frame.with_row_index(ROW, first_row)
    return frame if DAMAGE in frame else frame.with_columns(pl.lit(None, Damage).alias(DAMAGE))


def frame_grid(
    name: str, frame: pl.DataFrame, has_header: bool = True, notes: Sequence[str] = ()
) -> Grid:
    """A grid over a ``numbered`` frame in memory."""

    def batches(columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        return frame[[ROW, DAMAGE, *columns]].iter_slices(BATCH_ROWS)

    columns = [column for column in frame.columns if column not in (ROW, DAMAGE)]
    return Grid(name, columns, batches, frame.head(SAMPLE_ROWS), has_header, notes=list(notes))
