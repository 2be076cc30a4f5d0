"""`railcap tidal`."""

from typing import Annotated

from railcap_cli.api import tidal as api
from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, plot_result

Sidings = Annotated[
    int | None,
    options.parsed("--sidings", api.siding_count, "N", "How many sidings may be built."),
]


def tidal(
    path: options.LineFile,
    sidings: Sidings = None,
    output_format: options.Format = "table",
    settings: options.Settings = None,
    explain: options.Explain = False,
    plot: options.Plot = None,
) -> None:
    """Rush-hour schemes in which inbound trains borrow the outbound track.

    \b
    Example:
      railcap tidal line.yaml --sidings 4
    """
    check_plot(plot, [path])
    result = api.tidal(options.load_line(path, settings), sidings=sidings, explain=explain)
    output.emit(result.view, output_format)
    plot_result(plot, [path], result)
