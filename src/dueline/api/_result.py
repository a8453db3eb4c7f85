"""The contract that every result keeps, and what the results of simulations add to it."""

from __future__ import annotations

import hashlib
import io
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import polars as pl

from dueline import __version__
from dueline._errors import InputError
from dueline._files import prepare_folder
from dueline._outputs import DATA_FILE as DATA_FILE
from dueline._outputs import REPORT_FILE as REPORT_FILE
from dueline._outputs import RESULT_FILE as RESULT_FILE
from dueline._outputs import prepare_output, staged_output
from dueline._text import to_json
from dueline._toml import write_toml
from dueline.api._record import Packed, pack
from dueline.report.parts.blocks import Banner, Block, Picture, Section
from dueline.report.parts.terminal import progress_bar, summary_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dueline.study.running.runner import Execution
    from dueline.study.scenario import Scenario, WorkerOptions
    from dueline.study.summary import Conditions

RESULT_FORMAT = 1

_CITY_FOLDER = "scenario-city"

Folder = str | os.PathLike[str]
Frames = dict[str, pl.DataFrame]
SummaryParts = tuple[Banner, Sequence[Block | Section]]


class Result(ABC):
    """It prints as a summary, shows its report in a notebook, and can be pickled and saved."""

    # A new kind of result sets these three, and ``load_result`` can then open it.
    _KIND: ClassVar[str]  # its command, which is also the name of its module in this package
    _RECORD: ClassVar[type]  # the dataclass that holds all that its report is drawn from
    _record: Any

    _loaded_json: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints: strict JSON, in which a missing number is None."""
        versions = {"format": RESULT_FORMAT, "dueline": __version__}
        return dict(json.loads(to_json(self._loaded_json or versions | self._content())))

    @abstractmethod
    def frames(self) -> Frames:
        """The tables, by name."""

    @abstractmethod
    def figure(self) -> Figure:
        """The main figure."""

    def save(self, folder: Folder) -> Path:
        """The same as ``save_to``."""
        return self.save_to(folder)

    def save_to(self, folder: Folder) -> Path:
        """Write the report and the tables, all or none, and return the folder."""
        target = prepare_folder(Path(folder).expanduser())
        try:
            with staged_output(target, self._inputs()) as scratch:
                self._write_files(scratch, target)
                (scratch / REPORT_FILE).write_text(self._page(), encoding="utf-8")
                (scratch / RESULT_FILE).write_text(to_json(self.to_dict(), 2) + "\n")
        except (OSError, pl.exceptions.ComputeError) as error:  # Polars' word for a full disk
            reason = getattr(error, "strerror", None) or str(error).partition("\n")[0]
            raise InputError(
                f"Can't write the results to {target}: {reason}. "
                "Any earlier results there are as they were."
            ) from error
        return target

    @abstractmethod
    def _content(self) -> dict[str, Any]: ...

    @abstractmethod
    def _summary(self) -> SummaryParts: ...

    @abstractmethod
    def _page(self) -> str: ...

    @abstractmethod
    def _write_files(self, scratch: Path, target: Path) -> None:
        """Write all but the report and the JSON to ``scratch``, on their way to ``target``."""

    def _inputs(self) -> list[Path]:
        """The files and folders that it was made from, which saving it must not replace."""
        return []

    def _write_record(self, scratch: Path) -> None:
        about = {"kind": self._KIND, "tables": list(self.frames()), "of": digest(self.to_dict())}
        (scratch / DATA_FILE).write_bytes(pack(self._record, **about))

    @classmethod
    def _restored(cls, record: Any, frames: Frames) -> Self:
        """Tables that were stored are taken as they are, and any others are made again."""
        result = cls(record)  # type: ignore[call-arg]
        for name, table in frames.items():
            if isinstance(getattr(cls, name, None), cached_property):
                vars(result)[name] = table
        return result

    @classmethod
    def _prepare(cls, folder: Folder, inputs: Iterable[Path] = ()) -> Path:
        return prepare_output(Path(folder), cls._KIND, inputs)

    def __str__(self) -> str:
        return summary_text(*self._summary())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()[0].headline}>"

    def _repr_html_(self) -> str:
        from dueline.report.parts.page import notebook_frame

        return notebook_frame(self._page())


class SimulatedResult(Result):
    """A result that is saved with the options that would make it again."""

    _COMMAND: ClassVar[str] = "simulate"  # the one that runs those options
    _OPTIONS_FILE: ClassVar[str] = "scenario.toml"
    _STORES_RUNS: ClassVar[bool] = True

    @classmethod
    def _simulated(
        cls,
        run: Callable[[Execution], Any],
        how: WorkerOptions,
        out: Folder | None,
        shown: bool,
        inputs: Iterable[Path] = (),
    ) -> Self:
        """The result of the record that ``run`` makes. A bad ``out`` is refused before any work."""
        from dueline.study.running.runner import Execution

        folder = None if out is None else cls._prepare(out, inputs)
        store = folder / "store" if folder and cls._STORES_RUNS else None
        chosen = Execution(**dict(how), store=store)
        with progress_bar("Simulating") if shown else nullcontext(chosen.progress) as progress:
            result = cls(run(replace(chosen, progress=progress)))  # type: ignore[call-arg]
        if folder:
            result.save(folder)
        return result

    @abstractmethod
    def _write_figures(self, folder: Path) -> None: ...

    @abstractmethod
    def _options(self, folder: Path) -> dict[str, Any]: ...

    def _write_files(self, scratch: Path, target: Path) -> None:
        write_tables(scratch, self.frames())
        self._write_figures(scratch)
        self._write_record(scratch)
        write_toml(scratch / self._OPTIONS_FILE, self._options(scratch), self._COMMAND, target)

    def _inputs(self) -> list[Path]:
        return [path for scenario in self._scenarios() for path in scenario.input_paths()]

    def _scenarios(self) -> list[Scenario]:
        return [self.scenario]  # type: ignore[attr-defined]

    def __reduce__(self) -> tuple[Any, ...]:
        """As it would be saved, since a user's own code and input may not pickle."""
        parts = type(self), pack(self._record), self.frames()
        return _unpickled, parts, {"_loaded_json": self.to_dict()}


def _unpickled(kind: type[Result], content: bytes, frames: Frames) -> Result:
    return kind._restored(Packed(content).unpack(kind._RECORD), frames)


def digest(content: Mapping[str, Any]) -> str:
    """Ties a data file to its ``result.json``, as a folder may hold files of an earlier result."""
    return hashlib.sha256(to_json(content).encode()).hexdigest()


def write_tables(folder: Path, tables: Frames) -> None:
    for name, table in tables.items():
        # Python writes the bytes, so that a full disk is an OSError like any other.
        content = io.BytesIO()
        table.write_parquet(content)
        (folder / f"{name}.parquet").write_bytes(content.getbuffer())


def write_figures(folder: Path, pictures: Mapping[str, Picture]) -> None:
    from dueline.report.parts.style import render

    for name, picture in pictures.items():
        (folder / f"{name}.png").write_bytes(picture.png)
        (folder / f"{name}.pdf").write_bytes(render(picture.figure, "pdf"))


def portable(options: dict[str, Any], conditions: Conditions, folder: Path) -> dict[str, Any]:
    """The options, made to work later: a city that came from memory or a pipe is saved too."""
    from dueline.city.options import CityOptions
    from dueline.city.saved import write_city

    if conditions.city_is_in_files:
        return options
    (folder / _CITY_FOLDER).mkdir()
    write_city(conditions.city, folder / _CITY_FOLDER)
    others = {key: value for key, value in options.items() if key not in CityOptions.model_fields}
    return {"network": _CITY_FOLDER, **others}
