"""SciPy's special functions, loaded on first use, since that takes a fifth of a second."""

from importlib import import_module
from types import ModuleType
from typing import Any


def load() -> ModuleType:
    return import_module("scipy.special")


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return globals().setdefault(name, getattr(load(), name))
