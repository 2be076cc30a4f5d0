"""`--require` and `--max-utilisation`: whether a capacity passes, and if not, why."""

from railcap_cli.errors import refuse
from railcap_cli.studies.capacity.result import utilisation

_SLACK = 1e-9


def capacity_gates(
    name: str,
    trains: float,
    planned: float | None,
    require: float | None,
    max_utilisation: float | None,
) -> list[str]:
    """The failures, in words, of a line called `name` that carries `trains` a day."""
    failures = []
    if require is not None and trains < require * (1 - _SLACK):
        failures.append(f"{name} carries {_apart(trains, require)} trains a day, not {require:g}")
    if max_utilisation is not None:
        used = utilisation(planned, trains)
        if used is None:
            cause = "--max-utilisation needs a planned traffic, and the file gives only shares"
            raise refuse(cause, "Give the classes `per_day`, or pass --trains.", name)
        if used > max_utilisation * (1 + _SLACK):
            most = 100 * max_utilisation
            failures.append(
                f"{name} is at {_apart(100 * used, most)}% of capacity; at most {most:g}% is allowed"
            )
    return failures


def _apart(value: float, bound: float) -> str:
    """`value` with enough decimals to tell it from `bound`."""
    places = next((n for n in range(1, 9) if round(value, n) != round(bound, n)), 9)
    return f"{value:.{places}f}"
