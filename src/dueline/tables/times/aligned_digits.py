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

_PM = ord("P") - ord("A")


def read_aligned_digits(text: pl.Series, probe: re.Match[str], parts: str) -> pl.Series:
    """The cells laid out exactly like ``probe``, whose date has ``parts`` in that order."""
    template = re.sub(r"(?<= )P(?=M)", "A", re.sub(r"\d", "0", probe[0][: _zone_start(probe)]))
    template += probe["zone"] or ""
    # A cell of another length becomes null.
    rows = text.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, len(template)))
    # One line for each place in the text: the digit there, or 0 for the right punctuation.
    places = np.array(rows.drop_nulls().to_numpy().T, order="C")
    places -= np.frombuffer(template.encode(), np.uint8)[:, None]
    micros, valid = _moments(places, template[: _zone_start(probe)], parts)
    if rows.null_count():
        same_length = rows.is_not_null().to_numpy()
        micros, valid = _spread(micros, same_length), _spread(valid, same_length)
    wall = pl.Series(micros)
    return (wall if valid.all() else wall.set(pl.Series(~valid), None)).cast(pl.Datetime("us"))


def _spread(values: NDArray[Any], where: NDArray[np.bool_]) -> NDArray[Any]:
    spread = np.zeros(len(where), values.dtype)
    spread[where] = values
    return spread


def _zone_start(probe: re.Match[str]) -> int:
    return probe.start("zone") if probe["zone"] else probe.end()


def _moments(
    places: NDArray[np.uint8], template: str, parts: str
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    most = [{"0": 9, "A": _PM}.get(character, 0) for character in template.ljust(len(places))]
    valid = (places <= np.array(most, np.uint8)[:, None]).all(axis=0)
    fields = [places[run.start() : run.end()] for run in re.finditer("0+", template)]
    date = dict(zip(parts, fields, strict=False))
    year, month, day = (_number(date[part]) for part in "ymd")
    if len(date["y"]) == 2:
        year = year + np.where(year < CENTURY_TURN, np.uint16(2000), np.uint16(1900))
    days, exists = _days(year, month, day)
    hour, minute, second = (_number(field) for field in [*fields[3:6], *[places[:0]] * 3][:3])
    if "A" in template:
        half = places[template.index("A")]
        valid &= (hour >= 1) & (hour <= 12) & (half % _PM == 0)
        hour = hour % 12 + np.uint8(12) * (half == _PM)
    micros = days * np.int64(86_400)
    micros += (hour * np.int32(60) + minute) * 60 + second
    micros *= 1_000_000
    for fraction in fields[6:]:
        micros += _number(fraction[:6]) * np.int64(10 ** (6 - len(fraction[:6])))
    return micros, valid & exists & (hour < 24) & (minute < 60) & (second < 60)


def _number(digits: NDArray[np.uint8]) -> _Field:
    """In the narrowest type that holds it, on which arithmetic is quickest."""
    number = np.zeros(digits.shape[1], np.min_scalar_type(10 ** len(digits) - 1))
    for digit in digits:
        number *= 10
        number += digit
    return number


def _days(year: _Field, month: _Field, day: _Field) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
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
