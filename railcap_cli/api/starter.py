"""`init` and `schema`: what a user needs to write a first line file."""

from pathlib import Path
from typing import Any

from railcap_cli.errors import quoted, refuse, suggest
from railcap_cli.line.spec import LineSpec

STARTER = "valley"


def samples() -> dict[str, Path]:
    """The samples by name: inside an installed package, or beside it in a clone."""
    package = Path(__file__).parent.parent
    folder = package / "sample_lines"
    if not folder.is_dir():
        folder = package.parent / "sample_lines"
    paths = sorted(folder.glob("*.yaml")) + sorted(folder.glob("*.csv"))
    return {path.name.removesuffix(".yaml"): path for path in paths}


def init(sample: str = STARTER) -> str:
    """Return the text of a sample line file or timetable."""
    known = samples()
    name = str(sample).lower().removesuffix(".yaml")
    if name not in known:
        raise refuse(f"no sample is called {quoted(sample)}", suggest(name, known))
    return known[name].read_text(encoding="utf-8")


def schema() -> dict[str, Any]:
    """Return the line file's JSON Schema."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    described = LineSpec.model_json_schema() | {"title": "railcap line file"}
    return dialect | described | {"patternProperties": {"^x[-_]": {}}}
