"""CSV that is safe to open in a spreadsheet."""

from pathlib import Path

import polars as pl

_FORMULA = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"


def write_csv(frame: pl.DataFrame, path: Path) -> None:
    """Write ``frame``, with an apostrophe before any text that would run as a formula."""
    text = (pl.String, pl.Categorical, pl.Enum)
    safe = pl.DataFrame(_defuse(cells) if cells.dtype in text else cells for cells in frame)
    safe.columns = _defuse(pl.Series(frame.columns, dtype=pl.String)).to_list()
    safe.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S%.f")


def _defuse(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).str.replace(_FORMULA, "'${1}")
