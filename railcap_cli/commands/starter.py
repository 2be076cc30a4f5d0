"""`init` and `schema`: what a user needs to write a first line file."""

import json
from pathlib import Path
from typing import Annotated

import typer

from railcap_cli.commands.output import write
from railcap_cli.errors import quoted, refuse, suggest
from railcap_cli.line.spec import LineSpec

STARTER = "valley"


def _samples() -> dict[str, Path]:
    """The samples by name: inside an installed package, or beside it in a clone."""
    package = Path(__file__).parent.parent
    folder = package / "sample_lines"
    if not folder.is_dir():
        folder = package.parent / "sample_lines"
    paths = sorted(folder.glob("*.yaml")) + sorted(folder.glob("*.csv"))
    return {path.name.removesuffix(".yaml"): path for path in paths}


def init(
    sample: Annotated[
        str, typer.Argument(metavar="SAMPLE", help="A sample to print; see --list.")
    ] = STARTER,
    list_samples: Annotated[bool, typer.Option("--list", help="List the samples.")] = False,
) -> None:
    """Print a commented line file to start from.

    \b
    Example:
      railcap init > line.yaml
      railcap init sotobo > sotobo.yaml
    """
    samples = _samples()
    if list_samples:
        write("".join(f"{name}\n" for name in samples))
        return
    name = sample.lower().removesuffix(".yaml")
    if name not in samples:
        raise refuse(f"no sample is called {quoted(sample)}", suggest(name, samples))
    write(samples[name].read_text(encoding="utf-8"))


def schema() -> None:
    """Print the line file's JSON Schema, for editors.

    \b
    Example:
      railcap schema > railcap.schema.json
    """
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    described = LineSpec.model_json_schema() | {"title": "railcap line file"}
    write(json.dumps(dialect | described | {"patternProperties": {"^x[-_]": {}}}, indent=2) + "\n")
