"""`railcap simulate`."""

from typing import Annotated

import typer

from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.commands.saving import save_timetable
from railcap_cli.files import check_writable
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.timed import lay
from railcap_cli.render.graph import TrainGraph
from railcap_cli.render.simulate import simulation_view, witness_words
from railcap_cli.studies.gates import capacity_gates
from railcap_cli.studies.simulate import DAYS, MAX_DAYS, study_simulation

Days = Annotated[
    int, options.parsed("--days", options.whole_number(1, MAX_DAYS), "N", "Days to build.")
]
TimetableOut = Annotated[
    str | None, typer.Option("--timetable", metavar="OUT.csv", help="Save one built day.")
]


def simulate(
    path: options.LineFile,
    days: Days = DAYS,
    seed: options.Seed = 0,
    timetable: TimetableOut = None,
    output_format: options.Format = "table",
    settings: options.Settings = None,
    trains: options.Trains = None,
    max_wait: options.MaxWait = None,
    ignore: options.Ignore = None,
    explain: options.Explain = False,
    plot: options.Plot = None,
    window: options.Window = None,
    require: options.Require = None,
    max_utilisation: options.MaxUtilisation = None,
) -> None:
    """Build timetables, and hold the formulas against them.

    With --trains or --timetable it looks for one day on which every train fits, and exits 1 if
    it finds none.

    \b
    Example:
      railcap simulate line.yaml --trains 100 --timetable day.csv
    """
    check_plot(plot, [path])
    if timetable is not None:
        check_writable(timetable, [path])
    line = options.load_line(path, settings, trains, max_wait)
    must_fit = timetable is not None or trains is not None
    with output.progress("Building timetables") as progress:
        result = study_simulation(line, days, seed, ignore or (), must_fit or bool(plot), progress)
    failures = capacity_gates(line, result.capacity.trains, require, max_utilisation)
    output.emit(simulation_view(result, explain), output_format)
    if witness := result.witness:
        if plot and witness.timetable.names:
            graph = TrainGraph(lay(witness.timetable, Railway(line)), window_min=window)
            save_plot(plot, [path], "diagram", graph)
        if witness.unplaced and must_fit:
            failures.append(f"timetable: {witness_words(witness)}")
        elif timetable is not None:
            save_timetable(timetable, witness.timetable, line, [path])
    output.enforce(failures)
