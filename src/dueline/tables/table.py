"""A table as people really save it. ``open_table`` looks at it, and ``read`` types its columns."""

import difflib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dueline._errors import InputError
from dueline.tables.cells import as_labels, as_numbers, as_string, as_text, trimmed
from dueline.tables.formats import open_grid
from dueline.tables.formats.grid import DAMAGE, ROW, Grid, GridRequest, name_key
from dueline.tables.kept_labels import KeptLabels, labels_at
from dueline.tables.rows import Column, Rows
from dueline.tables.times.columns import UNREADABLE, joined, read_time_cells, settle_times
from dueline.tables.times.day_order import DayOrder
from dueline.tables.times.options import TimeOptions
from dueline.tables.times.spellings import holds_dates

__all__ = ["Rows", "Table", "open_table"]

_LISTED_COLUMNS = 60
_QUOTED_CHARACTERS = 60


def open_table(
    source: Any,
    *,
    header: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> "Table":
    """Open a file, a folder, a pattern, a list of those, ``-`` for standard input, or a frame."""
    return Table(open_grid(source, GridRequest(header, sheet, encoding)))


class Table:
    def __init__(self, grid: Grid) -> None:
        self.name = grid.name
        self.columns = grid.columns
        self.has_header = grid.has_header
        self.sample = grid.sample[grid.columns]
        """The first rows, as they are stored."""
        self.places = grid.places
        """Use it to show a row number, which runs on where several files are read as one."""
        self._grid = grid
        self._to_keep: Sequence[str] = ()
        self._kept = KeptLabels(())

    def find(self, *names: str) -> str | None:
        """The column for the first of these names, whatever its case, spaces and punctuation."""
        keys = {name_key(column): column for column in reversed(self.columns)}
        found = (name if name in self.columns else keys.get(name_key(name)) for name in names)
        return next(filter(None, found), None)

    def require(self, name: str, option: str) -> str:
        if column := self.find(name):
            return column
        keys = {name_key(column): column for column in self.columns}
        close = difflib.get_close_matches(name_key(name), keys, n=1)
        hint = f" Did you mean {keys[close[0]]!r}?" if close else ""
        raise InputError(f"{option}: {self.name} has no column {name!r}.{hint} {self.listing()}")

    def listing(self) -> str:
        """A sentence that lists the columns, for messages."""
        more = ", ..." if len(self.columns) > _LISTED_COLUMNS else "."
        opening = "Its columns are" if self.has_header else "It has no header, so its columns are"
        return f"{opening} {', '.join(self.columns[:_LISTED_COLUMNS])}{more}"

    def time_columns(self) -> list[str]:
        """The columns whose first rows hold dates."""
        return list(self._dated)

    def join(self, day: str, time_of_day: str) -> str:
        """Add a column that has a date from one column and its time from another, and name it."""
        name = f"{day}+{time_of_day}"
        if name not in self.columns:
            self._grid = joined(self._grid, name, day, time_of_day)
            self.columns = self._grid.columns
            self.sample = self._grid.sample[self.columns]
        return name

    def read(
        self,
        *,
        text: Sequence[str] = (),
        labels: Sequence[str] = (),
        numbers: Sequence[str] = (),
        times: Sequence[str] = (),
        options: TimeOptions | None = None,
    ) -> Rows:
        """Read these columns in one pass. The ``times`` are put on one clock.

        The first of the ``times`` should be the one that comes first in a row, such as the arrival.
        """
        options = options or TimeOptions()
        self._grid.check_use(times, [*text, *labels])
        order = DayOrder(
            self.name, options.day_first, lambda: self._date_evidence(times), self.places
        )
        pieces: dict[str, list[Any]] = defaultdict(list)
        kinds = {ROW: None, DAMAGE: None} | dict.fromkeys(numbers)
        readers = kinds | dict.fromkeys(labels, as_labels) | dict.fromkeys(text, as_text)
        for batch in self._keeping_batches([*times, *text, *labels, *numbers]):
            for column in dict.fromkeys(times):
                pieces[column].append(self._time_cells(batch, column, order))
            for column in readers.keys() - set(times):
                reader = readers[column]
                pieces[column].append(reader(batch[column]) if reader else batch[column])
        # In one piece each, columns are quicker to combine and reach NumPy without a copy.
        written = {
            key: pl.concat(pieces.pop(key), how="diagonal", rechunk=True)
            for key in dict.fromkeys(times)
        }
        zone = self._stored_zone(times)
        columns, clock, notes = settle_times(self.name, written, options, order.settled, zone)
        row, damage = (pl.concat(pieces.pop(key), rechunk=True) for key in (ROW, DAMAGE))
        for key, parts in pieces.items():
            cells = pl.concat(parts)
            columns[key] = Column(cells) if readers[key] else self._numbers(cells)
        notes = self._grid.notes + order.notes + notes
        return Rows(
            self.name, row.alias("row"), damage, columns, clock, notes, self._cell, self.places
        )

    def keep_labels(self, columns: Sequence[str]) -> None:
        """Have ``read`` put these columns by for ``labels``: of a large table, only a sample."""
        self._to_keep = columns

    def has_kept(self, columns: Sequence[str], rows: pl.Series) -> NDArray[np.bool_]:
        """For which of these row numbers ``labels`` needn't read the table again."""
        if not self._kept.batches or not set(columns) <= set(self._kept.columns):
            return np.zeros(len(rows), bool)
        return self._kept.holds(rows)

    def labels(self, columns: Sequence[str], rows: pl.Series) -> pl.DataFrame:
        """The labels in these rows, which are numbered as by ``read``, in the order given."""
        all_kept = len(rows) and self.has_kept(columns, rows).all()
        return labels_at(self._kept.batches if all_kept else self._batches(columns), columns, rows)

    @cached_property
    def _dated(self) -> list[str]:
        return [cells.name for cells in self.sample if holds_dates(cells)]

    def _batches(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """At least one batch, so that even an empty table has typed columns."""
        wanted = list(dict.fromkeys(columns)) or self.columns[:1]
        yield self._grid.sample[[ROW, DAMAGE, *wanted]].clear()
        yield from _one_ahead(self._grid.batches(wanted))

    def _keeping_batches(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        kept = KeptLabels(self._to_keep)
        for batch in self._batches([*columns, *kept.columns]):
            if kept.columns:
                kept.add(batch)
            yield batch
        self._kept = kept

    def _date_evidence(self, times: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Every column that has dates, or may have some further down."""
        empty = [cells.name for cells in self.sample if not trimmed(cells).count()]
        columns = list(dict.fromkeys([*times, *self._dated, *empty]))
        yield self._grid.sample[[ROW, DAMAGE, *columns]]
        yield from self._grid.batches(columns)

    def _time_cells(self, batch: pl.DataFrame, column: str, order: DayOrder) -> pl.DataFrame:
        cells = read_time_cells(batch[column], order, f"{self.name}, {column}")
        if cells[UNREADABLE].any():
            order.check(batch[[ROW, DAMAGE, column]].filter(cells[UNREADABLE]))
        return cells

    def _numbers(self, cells: pl.Series) -> Column:
        where = f"{self.name}, {cells.name}"
        return Column(*as_numbers(cells, where, self._grid.separator), kind="number")

    def _stored_zone(self, times: Sequence[str]) -> ZoneInfo | None:
        zones = (getattr(self.sample[column].dtype, "time_zone", None) for column in times)
        return next((ZoneInfo(zone) for zone in zones if zone), None)

    def _cell(self, column: str, row: int) -> str:
        for batch in self._grid.batches([column]):
            if len(found := batch[column].filter(batch[ROW] == row)):
                return str(as_string(found)[0] or "")[:_QUOTED_CHARACTERS]
        return ""


def _one_ahead(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Read the next batch on another core while the caller parses this one."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = reader.submit(next, batches, None)
            yield batch
