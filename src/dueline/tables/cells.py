"""Cells as text and as numbers."""

import polars as pl

from dueline._errors import warn

_NOTHING = ["", "?", "-", "--", "–", "—", "\\N", "NULL", "null", "Null", "(null)", "<null>", "#N/A"]
_WORDS_FOR_NOTHING = ["NA", "N/A", "NaN", "NaT", "None", "Nil", "<NA>", "n.a.", "(blank)", "."]
MISSING = frozenset(
    _NOTHING + [case(word) for word in _WORDS_FOR_NOTHING for case in (str, str.lower, str.upper)]
)

_DECIMAL_COMMA = r"^[-+]?(\d*,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+|[\d.]+\.\d{3},\d+)([eE][-+]?\d+)?$"
_POINTS_BETWEEN_THOUSANDS = r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$"
_COMMAS_BETWEEN_THOUSANDS = r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"
_EITHER_COMMA = r"^[-+]?[1-9]\d{0,2},\d{3}$"


def flags(length: int, value: bool = False) -> pl.Series:
    return pl.repeat(value, length, dtype=pl.Boolean, eager=True)


def as_string(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.String:
        return cells
    try:
        return cells.cast(pl.String)
    except pl.exceptions.PolarsError:  # lists, durations and Python objects
        text = [None if cell is None else str(cell) for cell in cells.to_list()]
        return pl.Series(cells.name, text, pl.String)


def trimmed(cells: pl.Series, missing: frozenset[str] = MISSING) -> pl.Series:
    """Text without the space around it, and null for every way of writing that there is none."""
    text = as_string(cells).str.strip_chars()
    return blank_where(text, text.is_in(list(missing)))


def blank_where(cells: pl.Series, mask: pl.Series) -> pl.Series:
    return cells.set(mask.fill_null(False), None) if mask.any() else cells


def as_text(cells: pl.Series) -> pl.Series:
    """Identifiers. A spreadsheet's ``12.0`` is ``12``."""
    text = trimmed(cells)
    if text.str.ends_with(".0").any():
        text = text.str.replace(r"^(-?\d+)\.0$", "${1}")
    return _composed(text)


def as_labels(cells: pl.Series) -> pl.Series:
    """Names from a short list, in which NA may be a region and None a priority."""
    if cells.dtype.is_float():
        cells = as_text(cells)
    return _composed(trimmed(cells, frozenset(_NOTHING))).cast(pl.Categorical)


def as_numbers(cells: pl.Series, where: str, separator: str | None) -> tuple[pl.Series, pl.Series]:
    """The finite numbers in a whole column, and which cells held something else."""
    if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
        present = numbers = cells.cast(pl.Float64).fill_nan(None)
    else:
        present = trimmed(cells)
        numbers = present.cast(pl.Float64, strict=False)
        if numbers.null_count() > present.null_count():
            numbers = _respell(present, where, separator).cast(pl.Float64, strict=False)
    numbers = blank_where(numbers, ~numbers.is_finite())
    return numbers, present.is_not_null() & numbers.is_null()


def _composed(text: pl.Series) -> pl.Series:
    is_ascii = text.str.len_bytes().sum() == text.str.len_chars().sum()
    return text if is_ascii else text.str.normalize("NFC")


def _respell(text: pl.Series, where: str, separator: str | None) -> pl.Series:
    """Rewrite numbers with a decimal point and nothing between the thousands."""
    text = text.str.normalize("NFKC").str.replace("−", "-", literal=True)
    text = text.str.replace_all(r"[ '’](\d{3})\b", "${1}")
    if _has_decimal_commas(text, where, separator):
        grouped = text.str.contains(_POINTS_BETWEEN_THOUSANDS)
        text = text.str.replace_all(".", "", literal=True).zip_with(grouped, text)
        return text.str.replace(",", ".", literal=True)
    grouped = text.str.contains(_COMMAS_BETWEEN_THOUSANDS)
    return text.str.replace_all(",", "", literal=True).zip_with(grouped, text)


def _has_decimal_commas(text: pl.Series, where: str, separator: str | None) -> bool:
    either = text.str.contains(_EITHER_COMMA)
    commas = text.str.contains(_DECIMAL_COMMA).sum()
    points = (text.str.contains(r"^[^,]*\.(\d{1,2}|\d{4,})$|,\d{3}[.,]|^-?0\.")).sum()
    if commas or points or not either.any():
        return commas > points
    decimal = separator == ";"
    warn(
        f"{where}: the comma in {text.filter(either)[0]!r} is taken to "
        f"{'be a decimal comma' if decimal else 'separate thousands'}. "
        "If that is wrong, write the numbers with a decimal point and no other marks."
    )
    return decimal
