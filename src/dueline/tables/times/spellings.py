"""Columns of written dates and times, in any mixture of spellings.

The spelling of one cell is tried on all of them with a quick parser, a few times over. What is
left goes through one general pattern.
"""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

from dueline.tables.cells import MISSING, NOT_YET, as_string, blank_where, trimmed
from dueline.tables.times.aligned_digits import read_aligned_digits
from dueline.tables.times.month_names import as_numeric_dates
from dueline.tables.times.values import NUMERIC_DATE, Order, calendar_date, read_date, read_offset

WALL = "wall"
"""The time as written, without its zone."""
OFFSET = "offset"
"""Minutes east of UTC, where the cell says."""
DATE_ONLY = "date_only"
MOMENT = pl.Datetime("us")

_QUICK_ROUNDS = 4
_MOSTLY = 0.8
_NEARLY_ALL = 0.99
_YEAR_1000 = -30_610_224_000_000_000
_COMMON = re.compile(
    r"(?P<first>\d{4}|\d\d?)(?P<mark>[-/.])\d\d?(?P=mark)(?P<third>\d{4}|\d\d?)"
    r"(?:(?P<gap>[ T])\d\d?:\d\d(?P<seconds>:\d\d(?P<fraction>\.\d+)?)?(?P<half> [AP]M)?"
    r"(?P<zone>Z| UTC| ?[-+]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
_REWRITES = (
    (r"\s+", " "),
    (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |^'| ?[(\[].*[)\]]$", ""),
    (r"^([a-z]+ \d+) (\d+:\d.*) (\d{4})$", "${1} ${3} ${2}"),
    (r"^(\d{4})(\d\d)(\d\d)[t _](\d\d):?(\d\d):?(\d\d)", "${1}-${2}-${3} ${4}:${5}:${6}"),
    (r" (?:um|à|a las?|às|alle(?: ore)?|ore|om|kl\.?|klo|o|v|в) (\d\d?[:.h]\d)", " ${1}"),
    (r" (\d\d?)h(\d\d)$", " ${1}:${2}"),
    (r" uhr$", ""),
    (r"[t ](\d\d?) ?([ap]\.?m)", " ${1}:00 ${2}"),
)
_GENERAL = (
    r"^(?<date>.+?)(?:(?:t|,? (?:at |- )?|[_:])(?<hour>\d\d?)[:.](?<minute>\d\d)"
    r"(?:[:.](?<second>\d\d)(?:[.,](?<fraction>\d+))?)?"
    r" ?(?:(?<half>[ap])\.? ?m\b\.?)? ?(?<zone>[-+a-z].*)?)?$"
)


def read_spellings(text: pl.Series, order: Callable[[], Order]) -> pl.DataFrame:
    """``WALL`` for every cell (null if it is no date), and ``OFFSET`` and ``DATE_ONLY`` if any.

    ``order`` is asked only if a date leaves the order of day and month open.
    """
    parts: list[pl.DataFrame] = []
    left = pl.DataFrame({"text": text, "at": np.arange(len(text), dtype=np.uint32)})
    for _ in range(_QUICK_ROUNDS):
        read = _read_like_first(left["text"], order)
        if read is None:
            break
        if not parts and read[WALL].null_count() == text.null_count():
            return read
        parts.append(read.with_columns(left["at"]).drop_nulls(WALL))
        left = left.filter(read[WALL].is_null() & left["text"].is_not_null())
    left = left.filter(pl.col("text").str.len_bytes().is_between(6, 100))
    parts.append(_read_any(left["text"], order).with_columns(left["at"]).drop_nulls(WALL))
    found = pl.concat(parts, how="diagonal")
    return pl.DataFrame(
        cells.clear(len(text)).scatter(found["at"], cells)
        for cells in found.drop("at")
        if cells.name == WALL or cells.count()
    )


def holds_dates(cells: pl.Series) -> bool:
    """Whether at least half of the cells that hold anything are dates."""
    if cells.dtype in (pl.Date, pl.Datetime):
        return True
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return False
    text = trimmed(as_string(cells), MISSING | NOT_YET).drop_nulls()
    text = text.gather_every(len(text) // 50 + 1)
    dated = text.filter(text.str.contains(r"\d[^\d.]+\d|\d\.\d+\.\d|\d\D*\pL\D*\d"))
    if 2 * len(dated) < len(text) or text.is_empty():
        return False
    day_first, month_first = (
        _read_any(dated, lambda: "dmy", doubts=False),
        _read_any(dated, lambda: "mdy", doubts=False),
    )
    return 2 * day_first[WALL].fill_null(month_first[WALL]).count() >= len(text)


def _read_like_first(text: pl.Series, order: Callable[[], Order]) -> pl.DataFrame | None:
    first = text[:1000].drop_nulls()[:50].to_list()
    probe = next(filter(None, map(_COMMON.fullmatch, first)), None)
    if probe is None:
        return None
    zone = probe["zone"] or ""
    offset = read_offset(zone.strip().lower())
    if zone and offset is None:
        return None
    parts = "ymd" if len(probe["first"]) == 4 else order()
    if len(probe["first" if parts == "ymd" else "third"]) == 1:
        return None
    parse = read_aligned_digits if _is_aligned(text, probe) else _read_by_layout
    read = parse(text, probe, parts).to_frame(WALL)
    found = pl.when(pl.col(WALL).is_not_null())
    if zone:
        return read.with_columns(found.then(pl.lit(offset, pl.Int16)).alias(OFFSET))
    return read if probe["gap"] else read.with_columns(found.then(True).alias(DATE_ONLY))


def _is_aligned(text: pl.Series, probe: re.Match[str]) -> bool:
    """Whether enough cells are as long as the probe. The others would need a further round."""
    alike = (text.str.len_bytes() == len(probe[0])).sum()
    return alike >= (_MOSTLY if probe["fraction"] or probe["half"] else _NEARLY_ALL) * text.count()


def _read_by_layout(text: pl.Series, probe: re.Match[str], parts: str) -> pl.Series:
    layout = _layout(probe, parts) + (probe["zone"] or "")
    parsed = pl.col(WALL).str.to_datetime(layout, time_unit="us", strict=False, cache=False)
    wall = pl.LazyFrame({WALL: text}).select(parsed).collect().to_series()
    # %Y also takes a year of two digits, and means by it the first century.
    return blank_where(wall, wall.to_physical() < _YEAR_1000)


def _layout(probe: re.Match[str], parts: str) -> str:
    year = "%Y" if 4 in (len(probe["first"]), len(probe["third"])) else "%y"
    day = probe["mark"].join(year if part == "y" else f"%{part}" for part in parts)
    if not probe["gap"]:
        return day
    seconds = (":%S" if probe["seconds"] else "") + ("%.f" if probe["fraction"] else "")
    return day + probe["gap"] + (f"%I:%M{seconds} %p" if probe["half"] else f"%H:%M{seconds}")


def _read_any(text: pl.Series, order: Callable[[], Order], doubts: bool = True) -> pl.DataFrame:
    text = text.str.normalize("NFKC").str.to_lowercase().str.strip_chars()
    for pattern, replacement in _REWRITES:
        text = text.str.replace_all(pattern, replacement)
    parts = text.str.extract_groups(_GENERAL).struct.unnest()
    written = parts["date"].drop_nulls().unique().to_list()
    settled = order() if any(re.match(NUMERIC_DATE, day) for day in written) else "dmy"
    days = _read_dates(written, settled, doubts)
    zones = parts["zone"].drop_nulls().unique().to_list()
    offsets = pl.Series([read_offset(zone) for zone in zones], dtype=pl.Int16)
    day = _look_up("date", written, days).cast(MOMENT)
    offset = _look_up("zone", zones, offsets)
    zone_known = pl.col("zone").is_null() | offset.is_not_null()
    read = parts.with_columns(
        pl.when(zone_known).then(day + _time_of_day()).alias(WALL),
        offset.alias(OFFSET),
        pl.when(pl.col("hour").is_null()).then(True).alias(DATE_ONLY),
    )
    return read.select(WALL, OFFSET, DATE_ONLY)


def _read_dates(written: list[str], order: Order, doubts: bool) -> pl.Series:
    days = {text: read_date(text, order) for text in written}
    foreign = as_numeric_dates((text for text, day in days.items() if day is None), doubts)
    days |= {text: calendar_date(*parts) for text, parts in foreign.items()}
    return pl.Series(list(days.values()), dtype=pl.Date)


def _look_up(column: str, keys: list[str], values: pl.Series) -> pl.Expr:
    if not keys:
        return pl.lit(None, values.dtype)
    return pl.col(column).replace_strict(keys, values, default=None, return_dtype=values.dtype)


def _time_of_day() -> pl.Expr:
    hour, minute, second = (
        pl.col(part).cast(pl.Int64, strict=False).fill_null(0)
        for part in ("hour", "minute", "second")
    )
    micros = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64, strict=False)
    half = pl.col("half")
    on_24 = pl.when(half == "p").then(hour % 12 + 12).when(half == "a").then(hour % 12)
    seconds = on_24.otherwise(hour) * 3600 + minute * 60 + second
    valid = (minute < 60) & (second <= 60) & (seconds <= 86_400)
    valid &= half.is_null() | (hour <= 12) | ((half == "p") & (hour < 24))
    return pl.when(valid).then(seconds * 1_000_000 + micros.fill_null(0)).cast(pl.Duration("us"))
