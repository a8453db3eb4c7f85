"""``dueline example``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from dueline._errors import InputError
from dueline._files import write_atomically
from dueline._text import printable


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The CSV file to write; - for standard output.")
    ] = Path("orders.csv"),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a made-up log of delivery orders, to try the audit on."""
    from dueline.logs.example import example_log

    log = example_log()
    text = log.write_csv(datetime_format="%Y-%m-%d %H:%M:%S")
    if str(file) == "-":
        print(text, end="")
        return
    if file.is_dir() or not file.parent.is_dir():
        raise InputError(f"Can't write {file}. Name a file in a folder that exists.")
    if file.exists() and not force and file.read_bytes() != text.encode():
        raise InputError(f"{file} already exists. Choose another name, or replace it with --force.")
    write_atomically(file, text.encode())
    name = printable(shlex.quote(str(file)))
    print(f"Wrote {len(log):,} made-up orders to {name}. Next: dueline audit {name}")
