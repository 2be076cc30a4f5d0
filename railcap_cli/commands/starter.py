"""`init` and `schema`: what a user needs to write a first line file."""

import json
from typing import Annotated

import typer

from railcap_cli.api import starter as api
from railcap_cli.commands.output import write


def init(
    sample: Annotated[
        str, typer.Argument(metavar="SAMPLE", help="A sample to print; see --list.")
    ] = api.STARTER,
    list_samples: Annotated[bool, typer.Option("--list", help="List the samples.")] = False,
) -> None:
    """Print a commented line file to start from.

    \b
    Example:
      railcap init > line.yaml
      railcap init sotobo > sotobo.yaml
    """
    write("".join(f"{name}\n" for name in api.samples()) if list_samples else api.init(sample))


def schema() -> None:
    """Print the line file's JSON Schema, for editors.

    \b
    Example:
      railcap schema > railcap.schema.json
    """
    write(json.dumps(api.schema(), indent=2) + "\n")
