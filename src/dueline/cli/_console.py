"""What every command shares: its two output flags, JSON output and messages."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from dueline._text import printable, to_json

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object, not the summary.")]
OutFlag = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Folder for the report and the result tables."),
]


def tell(kind: str, message: str) -> None:
    """Write a warning, note or error to standard error, as plain text."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def print_json(result: dict[str, Any]) -> None:
    print(to_json(result), flush=True)
