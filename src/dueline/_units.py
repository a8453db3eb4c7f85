"""Durations and shares as people write them: 30m, 1.5h, 1%."""

import math
import re

from dueline._errors import InputError

_UNITS = {
    0.001: ("ms",),
    1.0: ("s", "sec", "secs", "second", "seconds"),
    60.0: ("m", "min", "mins", "minute", "minutes"),
    3600.0: ("h", "hr", "hrs", "hour", "hours"),
    86400.0: ("d", "day", "days"),
    604800.0: ("w", "week", "weeks"),
}
_SECONDS = {name: seconds for seconds, names in _UNITS.items() for name in names}
_PART = r"(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*"


def parse_duration(text: str, what: str) -> float:
    """Seconds in a duration such as ``90s`` or ``1h30m``. ``what`` names the option in errors."""
    cleaned = text.strip()
    parts = re.findall(_PART, cleaned) if re.fullmatch(f"(?:{_PART})+", cleaned) else []
    if not parts or any(unit not in _SECONDS for _, unit in parts):
        raise InputError(f"{what}: {text!r} is not a duration. Write it like 45s, 30m, 2h or 1d.")
    return sum(float(number) * _SECONDS[unit] for number, unit in parts)


def format_duration(seconds: float) -> str:
    """The shortest exact spelling that ``parse_duration`` reads back."""
    for unit in "dhm":
        if seconds >= _SECONDS[unit] and seconds % _SECONDS[unit] == 0:
            return f"{seconds / _SECONDS[unit]:.0f}{unit}"
    return f"{seconds:.6f}".rstrip("0").rstrip(".") + "s"


def parse_share(value: str | float, what: str) -> float:
    """A share from 0 to 1, written as ``1%`` or ``0.01``."""
    text = str(value).strip()
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = math.nan
    if not 0 <= share <= 1:
        raise InputError(f"{what}: {value!r} is not a share. Write it like 1% or 0.01.")
    return share
