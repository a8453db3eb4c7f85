"""A user's policy, adversary and defence, together with the modules of theirs that these use."""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from dueline.study.scenario import Scenario

_NOT_THEIRS = (f"{Path(inspect.__file__).parent}{os.sep}", f"{Path(__file__).parents[1]}{os.sep}")


@dataclass(frozen=True, eq=False)
class OwnCode:
    """Loaded and hashed once, so that an edit can't reach a study that is under way."""

    by_role: dict[str, Callable[..., Any]]
    modules: list[ModuleType]
    fingerprint: str | None  # None if the code can't be told from other code

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        by_role = scenario.own_code()
        if not by_role:
            return cls({}, [], "")
        homes = {inspect.getmodule(code) for code in by_role.values()}
        modules = _with_neighbours(home for home in homes if home and _own_file(home))
        fingerprint = scenario.model_copy(update=by_role).code_fingerprint()
        if fingerprint is not None:
            files = sorted({file for module in modules if (file := _own_file(module))})
            sources = [fingerprint, *(file.read_bytes() for file in files)]
            fingerprint = hashlib.sha256(repr(sources).encode()).hexdigest()
        return cls(by_role, modules, fingerprint)


def _with_neighbours(homes: Iterable[ModuleType]) -> list[ModuleType]:
    """These modules, and whatever has been imported from their folders or packages."""
    modules = list(homes)
    folders = {Path(str(module.__file__)).parent for module in modules}
    packages = {module.__name__.partition(".")[0] for module in modules}
    for name, module in list(sys.modules.items()):
        file = _own_file(module)
        # A script, or a file that was run as someone's own code, is nothing that they import.
        if file is None or module in modules or file.stem not in ("__init__", name.split(".")[-1]):
            continue
        if name.partition(".")[0] in packages or not folders.isdisjoint(file.parents):
            modules.append(module)
    return modules


def _own_file(module: object) -> Path | None:
    """The source of a module that is neither Python's, nor an installed package's, nor ours."""
    name = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not isinstance(name, str) or not name.endswith(".py") or name.startswith(_NOT_THEIRS):
        return None
    return Path(name) if "-packages" not in name and Path(name).is_file() else None
