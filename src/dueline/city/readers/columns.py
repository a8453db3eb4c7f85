"""What the readers of edge, node and trip tables share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from dueline._errors import InputError
from dueline.city.network import Indices
from dueline.tables.table import Rows, Table


def short_name(source: Any, otherwise: str) -> str:
    return source.name if isinstance(source, Path) else otherwise


def find_pair(table: Table, names: Iterable[tuple[str, str]]) -> tuple[str, str] | None:
    for one, other in names:
        if (first := table.find(one)) and (second := table.find(other)):
            return first, second
    return None


def read_filled(table: Table, things: str, **columns: Any) -> Rows:
    rows = table.read(**columns)
    if not len(rows):
        raise InputError(f"{table.name} has no {things}.")
    return rows


def node_names(cells: pl.Series) -> pl.Series:
    """Ids as text, also where they were saved like ``1.2e+01``, as NumPy does by default."""
    decimals = cells.str.extract(r"^\d\.?(\d*)[eE]\+\d\d$").str.len_chars()
    if not decimals.count():
        return cells
    value = cells.cast(pl.Float64, strict=False)
    # A spreadsheet cuts long ids short, to 6.52928E+11, and those can't be restored.
    is_intact = decimals.is_not_null() & ((value < 1e6) | (value.log10() < decimals + 1))
    is_whole = (is_intact & (value == value.floor()) & (value < 2**53)).fill_null(False)
    return value.cast(pl.Int64, strict=False).cast(pl.String).zip_with(is_whole, cells)


def look_up(rows: Rows, column: str, ids: pl.Series, home: str, advice: str = "") -> Indices:
    """The index of the node that each cell names."""
    cells = node_names(rows[column])
    nodes = cells.replace_strict(ids, pl.int_range(len(ids), eager=True), default=None)
    if len(unknown := nodes.is_null().arg_true()):
        others = f" {len(unknown):,} rows are like this." if len(unknown) > 1 else ""
        raise InputError(
            f"{rows.name}, row {rows.row[unknown[0]]}: {column} names the unknown node "
            f"{cells[unknown[0]]!r}, which is not in {home}.{others} {advice}".strip()
        )
    return nodes.to_numpy().astype(np.int64)
