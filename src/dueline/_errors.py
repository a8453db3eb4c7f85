"""The one error and the one warning that users see."""

import warnings
from importlib import import_module
from typing import Any


class InputError(ValueError):
    """Input that can't be used. The message names the file, row or key, and the fix."""


class DuelineWarning(UserWarning):
    """Input was usable, but part of it was dropped or had to be interpreted."""


def warn(message: str) -> None:
    warnings.warn(message, DuelineWarning, stacklevel=3)


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({module} is missing). "
            f'In the dueline folder, run: pip install ".[{extra}]"'
        ) from error
