"""`railcap optimum`."""

from railcap_cli.api import optimum as api
from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, plot_result
from railcap_cli.studies.gates import capacity_gates


def optimum(
    path: options.LineFile,
    output_format: options.Format = "table",
    settings: options.Settings = None,
    trains: options.Trains = None,
    max_wait: options.MaxWait = None,
    ignore: options.Ignore = None,
    explain: options.Explain = False,
    plot: options.Plot = None,
    require: options.Require = None,
    max_utilisation: options.MaxUtilisation = None,
) -> None:
    """How many trains do the most transport work, and in what mix.

    \b
    Example:
      railcap optimum line.yaml --set limits.overtake_cap=0.5
    """
    check_plot(plot, [path])
    line = options.load_line(path, settings, trains, max_wait)
    result = api.optimum(line, ignore=ignore, explain=explain)
    failures = capacity_gates(line, result.study.capacity.trains, require, max_utilisation)
    output.emit(result.view, output_format)
    plot_result(plot, [path], result)
    output.enforce(failures)
