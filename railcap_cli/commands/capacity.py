"""`capacity`, `double-track`, `single-track` and `nclass`: one study, with the same options."""

from collections.abc import Callable

from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.errors import InputError
from railcap_cli.render.capacity import capacity_view, comparison_view
from railcap_cli.studies.capacity.study import study_capacity, wait_curve
from railcap_cli.studies.gates import capacity_gates


def _command(name: str, summary: str, example: str) -> Callable[..., None]:
    def command(
        lines: options.LineFiles,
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
        check_plot(plot, lines)
        results, failures = [], []
        for path in lines:
            try:
                line = options.load_line(path, settings, trains, max_wait)
                result = study_capacity(line, ignore or (), name)
                failures += capacity_gates(line, result.trains, require, max_utilisation)
                results.append(result)
            except InputError as error:
                output.report_error(error)
        if len(lines) == 1 or output_format == "json":
            for result in results:
                output.emit(capacity_view(result, explain), output_format)
        elif results:
            output.emit(comparison_view(results, explain), output_format)
        if plot and results:
            curves = [wait_curve(r.line, ignore or (), name == "nclass") for r in results]
            save_plot(plot, lines, "capacity", results, curves)
        output.enforce(failures, bad_input=len(results) < len(lines))

    command.__doc__ = f"{summary}\n\n\b\nExample:\n  railcap {name} {example}"
    return command


capacity = _command(
    "capacity",
    "Any line: trains a day, what binds, and the mean wait.",
    "line.yaml --set headway=2.5 --explain",
)
double_track = _command(
    "double-track", "A double-track line, with its loops and sidings.", "line.yaml --max-wait 10"
)
single_track = _command(
    "single-track", "A single-track line, with the queue for each section.", "line.yaml --trains 30"
)
nclass = _command(
    "nclass", "Double track with many classes, by Yamada's n-class model.", "line.yaml --explain"
)
