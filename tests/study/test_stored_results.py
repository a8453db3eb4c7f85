"""Results saved in format 1 still open, and new ones have all that they had."""

import json
from pathlib import Path

import polars as pl
import pytest

import dueline

STORED = Path(__file__).parent / "stored" / "result-1"
RESULT = json.loads((STORED / "result.json").read_text(encoding="utf-8"))


def key_paths(value, path=()):
    if not isinstance(value, dict):
        return {path}
    return {path}.union(*(key_paths(item, (*path, key)) for key, item in value.items()))


def test_no_key_or_column_has_gone():
    result = dueline.simulate(RESULT["scenario"])
    assert key_paths(RESULT) <= key_paths(result.to_dict())
    for name in ("runs", "counts", "tasks"):
        stored = pl.read_parquet_schema(STORED / f"{name}.parquet")
        assert set(stored.items()) <= set(getattr(result, name).schema.items())


@pytest.mark.filterwarnings("ignore::dueline.DuelineWarning")
def test_the_stored_task_log_gives_the_stored_counts():
    audited = dueline.audit(STORED / "tasks.parquet", as_of=RESULT["horizon"] - 1)
    first_run = pl.read_parquet(STORED / "runs.parquet").row(0, named=True)
    assert (audited.served, audited.failed) == (first_run["served"], first_run["failed"])
