"""What `fit` and `repair` share: their files, and the grid for new times."""

from typing import Annotated

from railcap_cli.commands import options
from railcap_cli.commands.plotting import check_plot
from railcap_cli.errors import refuse
from railcap_cli.files import STDIN, check_writable
from railcap_cli.line.fields import positive_minutes

Round = Annotated[
    float | None,
    options.parsed("--round", positive_minutes, "DURATION", "Keep new times on a grid: 30s."),
]


def check_files(inputs: list[str], out: str | None, force: bool, plot: str | None) -> None:
    """Refuse what could not be read or saved, before the work is done."""
    if inputs.count(STDIN) > 1:
        raise refuse("only one file can come from stdin", "Name the other.")
    check_plot(plot, inputs)
    if out is not None:
        check_writable(out, inputs, force)
