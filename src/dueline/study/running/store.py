"""Finished runs on disk, filed under a hash of everything that decides them.

A file appears whole or not at all, is named after its content and never changes, so any number of
commands can share a store without a lock.
"""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dueline import __version__
from dueline._errors import InputError, warn
from dueline._files import check_format, prepare_folder, write_atomically
from dueline.city.options import DemandOptions
from dueline.fleet.options import FleetOptions
from dueline.fleet.outcome import ENGINE_VERSION
from dueline.study.measures import RunRecord
from dueline.study.setup import Setup

FORMAT = 1

_SERIES = ("arrived", "backlog", "new_failed", "waits")
_RUN_SOURCES = ("fleet/**/*.py", "city/**/*.py", "study/measures.py", "study/setup.py")


@cache
def engine_identity() -> str:
    """Names the code behind a run. It covers the source, for those who edit it to try an idea."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for path in (path for pattern in _RUN_SOURCES for path in sorted(package.glob(pattern))):
        digest.update(path.read_text(encoding="utf-8").encode())
    numpy_release = ".".join(np.__version__.split(".")[:2])  # its random streams may change
    engine = f"engine {ENGINE_VERSION}-{digest.hexdigest()[:12]}"
    return f"dueline {__version__}, {engine}, NumPy {numpy_release}"


def key_of(setup: Setup) -> str | None:
    """The hash that a setup's runs are filed under, or None if they can't safely be reused.

    The number of runs and the cost's weights play no part: more runs extend a study, and new
    weights are applied to the stored counts.
    """
    code = setup.own_code.fingerprint
    if code is None:
        return None
    deciding = {*FleetOptions.model_fields, *DemandOptions.model_fields, "horizon", "seed"}
    options = setup.scenario.model_dump(mode="json", include=deciding)
    identity = [engine_identity(), setup.city.fingerprint, code, options]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = prepare_folder(folder)
        marker = self.folder / "store.json"
        if not marker.exists():
            self._write(marker, json.dumps({"format": FORMAT}).encode())
        try:
            found = json.loads(marker.read_bytes())["format"]
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{marker} is damaged. Delete {folder} to start afresh.") from None
        check_format(found, FORMAT, self.folder)

    def load(self, key: str) -> dict[int, RunRecord]:
        records: dict[int, RunRecord] = {}
        for path in sorted((self.folder / key).glob("*.npz")):
            try:
                records |= _unpack(path.read_bytes())
            except (zipfile.BadZipFile, zlib.error, ValueError, KeyError, EOFError):
                warn(f"{path} is damaged, so its runs are made again.")
                path.unlink(missing_ok=True)
            except FileNotFoundError:
                continue
        return records

    def save(self, key: str, records: Mapping[int, RunRecord]) -> None:
        content = _pack(records)
        self._write(self.folder / key / f"{hashlib.sha256(content).hexdigest()[:16]}.npz", content)

    def _write(self, path: Path, content: bytes) -> None:
        try:
            path.parent.mkdir(exist_ok=True)
            write_atomically(path, content)
        except OSError as error:
            raise InputError(
                f"Can't write to {self.folder}: {error.strerror}. The runs stored so far are "
                "safe: put that right, and the same command goes on from there."
            ) from error


def _pack(records: Mapping[int, RunRecord]) -> bytes:
    index = [
        {
            "run": run,
            "lengths": {name: len(getattr(record, name)) for name in _SERIES},
            "oldest_age": record.oldest_age,
            "metrics": record.metrics,
            "due": record.due,
        }
        for run, record in records.items()
    ]
    file = io.BytesIO()
    # NumPy's own compression level would take longer than the quickest runs do.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("runs.json", json.dumps(index))
        for name in _SERIES:
            joined = np.concatenate([getattr(record, name) for record in records.values()])
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, joined.astype(np.min_scalar_type(joined.max(initial=0))))
    return file.getvalue()


def _unpack(content: bytes) -> dict[int, RunRecord]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        index = json.loads(archive.read("runs.json"))
        series: dict[str, list[NDArray[Any]]] = {}
        for name in _SERIES:
            joined = np.load(io.BytesIO(archive.read(f"{name}.npy"))).astype(np.int32)
            series[name] = np.split(joined, np.cumsum([run["lengths"][name] for run in index]))
    return {
        run["run"]: RunRecord(
            **{name: series[name][position] for name in _SERIES},
            oldest_age=run["oldest_age"],
            metrics=run["metrics"],
            due=run.get("due", 0),  # runs without it are of other source, so are never reused
        )
        for position, run in enumerate(index)
    }
