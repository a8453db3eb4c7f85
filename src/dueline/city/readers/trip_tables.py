"""Trips from a table: a time, and two ends given as nodes, points or zones."""

import math
from dataclasses import dataclass, field
from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from dueline._errors import InputError
from dueline.city.geometry import Coordinates, Floats, Mask
from dueline.city.network import Indices, Network
from dueline.city.options import CityOptions
from dueline.city.readers.columns import look_up, read_filled
from dueline.city.readers.trip_columns import TripColumns, choose_columns
from dueline.city.requests import NEVER
from dueline.city.spellings import parse_window
from dueline.city.trips import PLAIN, UNIX, WALL
from dueline.tables.clock import TimeOptions
from dueline.tables.table import Rows, Table, open_table

_SMALLEST_DATE = 1e7  # whole numbers below this are no Unix time, nor a date like 20240517


@dataclass(frozen=True, eq=False)
class RawTrips:
    """``ends`` holds all pickups and then all drop-offs: node indices, points or zone ids."""

    name: str
    time: Floats  # NaN where unknown
    clock: str
    ends: Indices | Coordinates | pl.Series
    damaged: Mask
    rows: Indices | None = None
    window: Indices | None = None
    notes: list[str] = field(default_factory=list)


def read_trip_table(options: CityOptions, network: Network, epoch_seconds: float) -> RawTrips:
    table = open_table(options.trips, sheet=options.sheet, encoding=options.encoding)
    if not len(table.sample):
        raise InputError(f"{table.name} has no trips. For made-up demand, use --rate instead.")
    columns = choose_columns(table, options, can_snap=network.coordinates is not None)
    places = [*columns.pickup, *columns.dropoff]
    is_points = len(columns.pickup) == 2
    unit = options.time_unit or ("plain" if _counts_from_zero(table, columns.time) else None)
    rows = read_filled(
        table,
        "trips",
        times=[columns.time],
        numbers=places if is_points else [],
        text=([] if is_points else places) + ([columns.window] if columns.window else []),
        options=TimeOptions(options.day_first, options.timezone, unit),
    )
    if columns.kind == "nodes":
        rows.check(columns.time, *places)  # such a file is prepared, so a gap in it is a mistake
    time, clock, notes = _times(rows, columns.time, epoch_seconds)
    return RawTrips(
        table.name,
        time,
        clock,
        _ends(rows, columns, network, options.crs),
        rows.damage.is_not_null().to_numpy(),
        rows.row.to_numpy().astype(np.int64),
        _windows(rows, columns.window, epoch_seconds) if columns.window else None,
        [f"Trips are read from the columns {', '.join([columns.time, *places])}.", *notes],
    )


def _counts_from_zero(table: Table, column: str) -> bool:
    """Seconds of the day from 07:06 to 20:17 look like a spreadsheet's dates, but are whole."""
    if table.find("rq_time", "seconds") == column:
        return True
    numbers = table.sample[column].cast(pl.String).str.strip_chars().cast(pl.Float64, strict=False)
    is_small = (numbers.abs() < _SMALLEST_DATE) & (numbers == numbers.floor())
    return numbers.count() > len(numbers) / 2 and bool(is_small.all())


def _times(rows: Rows, column: str, epoch_seconds: float) -> tuple[Floats, str, list[str]]:
    values, zone = rows[column], rows.clock.zone
    if not rows.clock.dated:
        units = {"epoch": ("epochs", epoch_seconds), "minute": ("minutes", 60.0)}
        word, seconds = units.get(column.lower(), ("seconds", 1.0))
        note = f"The plain numbers in {column} are read as {word}."
        return values.to_numpy() * seconds, PLAIN, [*rows.notes, note]
    if isinstance(zone, ZoneInfo):
        clock = zone.key
    else:
        clock, values = (UNIX if zone == UTC else WALL), rows.clock.wall(values)
    return values.dt.epoch("ms").cast(pl.Float64).to_numpy() / 1000, clock, rows.notes


def _ends(
    rows: Rows, columns: TripColumns, network: Network, crs: str | None
) -> Indices | Coordinates | pl.Series:
    if columns.kind == "nodes":
        ids, advice = pl.Series(network.ids), "If these are zones, give --zones."
        both = (*columns.pickup, *columns.dropoff)
        return np.concatenate([look_up(rows, end, ids, network.name, advice) for end in both])
    pairs = zip(columns.pickup, columns.dropoff, strict=True)
    stacked = [pl.concat([rows[pickup], rows[dropoff]]) for pickup, dropoff in pairs]
    if columns.kind == "zones":
        return stacked[0]
    y, x = (values.to_numpy() for values in stacked)
    return Coordinates(x, y, columns.kind == "degrees", crs)


def _windows(rows: Rows, column: str, epoch_seconds: float) -> Indices:
    cells = rows[column].fill_null("")
    epochs = {text: _epochs(text, epoch_seconds) for text in cells.unique()}
    windows = cells.replace_strict(epochs, return_dtype=pl.Int64)
    if len(bad := ((windows < 0) & rows.damage.is_null()).arg_true()):
        raise InputError(
            f"{rows.name}, row {rows.row[bad[0]]}: {cells[bad[0]]!r} in {column} is not a window. "
            "Write whole epochs (40) or a duration (10m) for every trip."
        )
    return windows.to_numpy()


def _epochs(text: str, epoch_seconds: float) -> int:
    try:
        unit, size = parse_window(text)
    except ValueError:
        return -1
    size = size / epoch_seconds if unit == "seconds" else size
    is_usable = unit in ("epochs", "seconds") and size <= NEVER // 2
    return math.ceil(round(size, 9)) if is_usable else -1
