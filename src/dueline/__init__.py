"""Do this system's missed deadlines ever stop?

The public names are those in ``__all__``. Each loads on first use, so that importing the package
costs nothing and an audit never loads the compiled engine.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dueline._errors import DuelineWarning, InputError

__version__ = "0.1.0"

_HOMES = {
    "DuelineWarning": "_errors",
    "InputError": "_errors",
    "Monitor": "stability.monitor",
    "assess": "stability.verdict",
    "audit": "api.audit",
    "load_city": "api.city",
    "reproduce": "api.reproduce",
    "simulate": "api.simulate",
    "size": "api.size",
    "sweep": "api.sweep",
}

__all__ = ["DuelineWarning", "InputError"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dueline' has no attribute {name!r}")
    return getattr(import_module(f"dueline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
