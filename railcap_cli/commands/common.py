"""The options that every command with a result takes: `--all` and `--encoding`."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from railcap_cli.commands import options, output
from railcap_cli.text import parse_encoding, using_encoding

AllRows = Annotated[bool, typer.Option("--all", help="Show every row of a long table.")]
Encoding = Annotated[
    str | None,
    options.parsed(
        "--encoding", parse_encoding, "NAME", "The code page of files that are not Unicode: cp1250."
    ),
]
_KEYWORD = inspect.Parameter.KEYWORD_ONLY
_COMMON = (
    inspect.Parameter("all_rows", _KEYWORD, default=False, annotation=AllRows),
    inspect.Parameter("encoding", _KEYWORD, default=None, annotation=Encoding),
)


def with_common_options(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with the common options, if it has a result to format."""
    signature = inspect.signature(command)
    if "output_format" not in signature.parameters:
        return command

    @functools.wraps(command)
    def extended(all_rows: bool, encoding: str | None, **own: Any) -> None:
        with output.showing_all_rows(all_rows), using_encoding(encoding):
            command(**own)

    parameters = [*signature.parameters.values(), *_COMMON]
    extended.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {each.name: each.annotation for each in parameters}
    return extended
