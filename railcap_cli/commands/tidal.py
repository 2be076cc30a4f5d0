"""`railcap tidal`."""

from typing import Annotated

from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.line.spec import MAX_STATIONS
from railcap_cli.render.tidal import tidal_view
from railcap_cli.studies.tidal import study_tidal

Sidings = Annotated[
    int | None,
    options.parsed(
        "--sidings", options.whole_number(0, MAX_STATIONS), "N", "How many sidings may be built."
    ),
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
    result = study_tidal(options.load_line(path, settings), sidings)
    output.emit(tidal_view(result, explain), output_format)
    save_plot(plot, [path], "tidal", result)
