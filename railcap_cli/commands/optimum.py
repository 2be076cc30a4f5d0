"""`railcap optimum`."""

from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.render.optimum import optimum_view
from railcap_cli.studies.gates import capacity_gates
from railcap_cli.studies.optimum import study_optimum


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
    result = study_optimum(line, ignore or ())
    failures = capacity_gates(line, result.capacity.trains, require, max_utilisation)
    output.emit(optimum_view(result, explain), output_format)
    save_plot(plot, [path], "optimum", result)
    output.enforce(failures)
