"""Calendar dates and time zones as people write them, one value at a time."""

import re
from datetime import date
from typing import Literal

Order = Literal["dmy", "mdy", "ymd"]
"""Of the parts of a date such as 01/02/03."""

NUMERIC_DATE = r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d{2})\b"

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_ZONE_HOURS = {
    **{"z": 0, "ut": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
    **{"jst": 9, "kst": 9, "aest": 10, "aedt": 11},
}
_SHAPE = re.compile(r"(\d+|[a-z]+)[-/., 年]+(\d+|[a-z]+)[-/., 月']+(\d+)[.日]?", re.ASCII)
FIRST_YEAR = 1000
CENTURY_TURN = 70


def read_date(text: str, order: Order) -> date | None:
    """The date in lower-case ``text``. ``order`` applies only where the text leaves it open."""
    shape = _SHAPE.fullmatch(re.sub(r"(?<=\d)(st|nd|rd|th)( of)?\b", "", text))
    if shape is None:
        return None
    first, second, third = shape.groups()
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif first.isalpha():
        year, month, day = third, first, second
    elif second.isalpha():
        year, month, day = third, second, first
    else:
        parts = dict(zip(order, shape.groups(), strict=True))
        year, month, day = parts["y"], parts["m"], parts["d"]
    try:
        return date(_year(year), _month(month), int(day))
    except (ValueError, OverflowError):
        return None


def read_offset(text: str) -> int | None:
    """Minutes east of UTC in a lower-case zone such as ``z``, ``+02:00`` or ``est``."""
    if written := re.fullmatch(r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?([0-5]\d))?", text, re.ASCII):
        minutes = 60 * int(written[2]) + int(written[3] or 0)
        return None if minutes > 15 * 60 else -minutes if written[1] == "-" else minutes
    return 60 * _ZONE_HOURS[text] if text in _ZONE_HOURS else None


def _year(text: str) -> int:
    if len(text) == 2:
        return int(text) + (2000 if int(text) < CENTURY_TURN else 1900)
    return int(text) if int(text) >= FIRST_YEAR else 0


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    matches = (number for number, name in enumerate(_MONTHS, 1) if name.startswith(text))
    return next(matches, 0) if len(text) >= 3 else 0
