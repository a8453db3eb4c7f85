"""Times whose digits stand in the same places in every cell, read by arithmetic on their bytes.

Polars takes over twice as long, and far longer for fractions of a second and for AM and PM.
"""

import re
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dueline.tables.times.values import CENTURY_TURN, FIRST_YEAR

_Field = NDArray[np.unsignedinteger]
_Bytes = NDArray[np.uint8]
_Mask = NDArray[np.bool_]

_PM = ord("P") - ord("A")
_MOSTLY_REPEATS = 0.9


def read_aligned_digits(text: pl.Series, probe: re.Match[str], parts: str) -> pl.Series:
    """The cells laid out exactly like ``probe``, whose date has ``parts`` in that order."""
    template = re.sub(r"(?<= )P(?=M)", "A", re.sub(r"\d", "0", probe[0][: _zone_start(probe)]))
    template += probe["zone"] or ""
    # A cell of another length becomes null.
    rows = text.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, len(template)))
    cells = np.ascontiguousarray(rows.drop_nulls().to_numpy())
    cut = probe.end("third")
    days, valid = _dates(cells, template[:cut], parts)
    micros, exists = _times_of_day(cells[:, cut:], template[cut:], _zone_start(probe) - cut, days)
    valid &= exists
    if rows.null_count():
        same_length = rows.is_not_null().to_numpy()
        micros, valid = _spread(micros, same_length), _spread(valid, same_length)
    wall = pl.Series(micros)
    return (wall if valid.all() else wall.set(pl.Series(~valid), None)).cast(pl.Datetime("us"))


def _spread(values: NDArray[Any], where: _Mask) -> NDArray[Any]:
    spread = np.zeros(len(where), values.dtype)
    spread[where] = values
    return spread


def _zone_start(probe: re.Match[str]) -> int:
    return probe.start("zone") if probe["zone"] else probe.end()


def _dates(cells: _Bytes, template: str, parts: str) -> tuple[NDArray[np.int32], _Mask]:
    """Days since 1970, and which exist. Most logs are in order, so repeats are not read again."""
    repeats, width = np.ones(len(cells), bool), len(template)
    repeats[:1] = False
    for start in {*range(0, width - 4, 4), width - 4}:
        word = cells[:, start : start + 4].view(np.uint32)[:, 0].copy()
        repeats[1:] &= word[1:] == word[:-1]
    if np.count_nonzero(repeats) < _MOSTLY_REPEATS * len(cells):
        return _each_date(cells[:, :width], template, parts)
    firsts = np.flatnonzero(~repeats)
    days, exists = _each_date(cells[firsts, :width], template, parts)
    lengths = np.diff(firsts, append=len(cells))
    return days.repeat(lengths), exists.repeat(lengths)


def _each_date(cells: _Bytes, template: str, parts: str) -> tuple[NDArray[np.int32], _Mask]:
    places, valid = _places(cells, template, len(template))
    date = dict(zip(parts, _fields(places, template), strict=True))
    year, month, day = (_number(date[part]) for part in "ymd")
    if len(date["y"]) == 2:
        year = year + np.where(year < CENTURY_TURN, np.uint16(2000), np.uint16(1900))
    days, exists = _days(year, month, day)
    return days, valid & exists


def _places(cells: _Bytes, template: str, zone_start: int) -> tuple[_Bytes, _Mask]:
    """One line for each place in the text: the digit there, or 0 for the right punctuation."""
    places = np.array(cells.T, order="C")
    places -= np.frombuffer(template.encode(), np.uint8)[:, None]
    most = [{"0": 9, "A": _PM}.get(each, 0) for each in template[:zone_start].ljust(len(places))]
    return places, np.asarray((places <= np.array(most, np.uint8)[:, None]).all(axis=0))


def _fields(places: _Bytes, template: str) -> list[_Bytes]:
    return [places[run.start() : run.end()] for run in re.finditer("0+", template)]


def _times_of_day(
    cells: _Bytes, template: str, zone_start: int, days: NDArray[np.int32]
) -> tuple[NDArray[np.int64], _Mask]:
    """Added to the ``days``, in microseconds, and which exist."""
    places, valid = _places(cells, template, zone_start)
    fields = _fields(places, template[:zone_start])
    hour, minute, second = (_number(field) for field in [*fields[:3], *[places[:0]] * 3][:3])
    if "A" in template:
        half = places[template.index("A")]
        valid &= (hour >= 1) & (hour <= 12) & (half % _PM == 0)
        hour = hour % 12 + np.uint8(12) * (half == _PM)
    micros = days * np.int64(86_400)
    micros += (hour * np.int32(60) + minute) * 60 + second
    micros *= 1_000_000
    for fraction in fields[3:]:
        micros += _number(fraction[:6]) * np.int64(10 ** (6 - len(fraction[:6])))
    return micros, valid & (hour < 24) & (minute < 60) & (second < 60)


def _number(digits: _Bytes) -> _Field:
    """In the narrowest type that holds it, on which arithmetic is quickest."""
    number = np.zeros(digits.shape[1], np.min_scalar_type(10 ** len(digits) - 1))
    for digit in digits:
        number *= 10
        number += digit
    return number


def _days(year: _Field, month: _Field, day: _Field) -> tuple[NDArray[np.int32], _Mask]:
    """Days since 1970, and whether the calendar has such a date."""
    index = (year * np.int32(12) + month - 1).astype(np.intp)
    starts, lengths = (table.take(index, mode="clip") for table in _months())
    exists = (day >= 1) & (day <= lengths) & (month >= 1) & (month <= 12) & (year >= FIRST_YEAR)
    return starts + day - 1, exists


@cache
def _months() -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Of each month from the year 0 to 9999: its first day, in days since 1970, and its length."""
    months = np.arange(10_000 * 12 + 1) - 1970 * 12
    starts = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int32)
    return starts[:-1], np.diff(starts).astype(np.uint8)
