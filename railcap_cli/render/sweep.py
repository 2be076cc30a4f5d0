"""The view of a sweep."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from railcap_cli.render.capacity import explanation
from railcap_cli.render.phrases import both_ways
from railcap_cli.render.view import UNKNOWN, Column, Table, View, capacity, fixed, numeric, percent
from railcap_cli.studies.capacity.result import Capacity
from railcap_cli.studies.sweep.axes import Axis
from railcap_cli.studies.sweep.study import Sweep


def sweep_view(result: Sweep, output_format: str, explained: Capacity | None = None) -> View:
    """A sweep can be large, so only what `output_format` shows is built."""
    is_text = output_format in ("table", "markdown")
    records = [] if is_text else list(_records(result))
    lowest, highest = int(result.trains.argmin()), int(result.trains.argmax())
    return View(
        title=result.line.name,
        answer=[("Most", _extreme(result, highest)), ("Least", _extreme(result, lowest))]
        if result.trains[lowest] < result.trains[highest]
        else [("Capacity", f"{capacity(result.trains[0])} trains a day each way in every case")],
        blocks=[_table(result), *(explanation(explained) if explained else ())] if is_text else [],
        data={
            "command": "sweep",
            "line": result.line.name,
            "vary": [axis.key for axis in result.axes],
            "rows": records,
        },
        records=records,
        warnings=result.warnings,
    )


def _extreme(result: Sweep, number: int) -> str:
    pairs = zip(result.axes, result.values(number), strict=True)
    values = ", ".join(f"{axis.key}={value}" for axis, value in pairs)
    return f"{capacity(result.trains[number])} trains a day each way, at {values}"


def typed_values(axis: Axis) -> Sequence[Any]:
    """Numbers if every value is a plain one, and text otherwise."""
    try:
        numbers = [float(value) for value in axis.values]
    except ValueError:
        return axis.values
    return [int(number) if number.is_integer() else number for number in numbers]


def _rows(result: Sweep, values: Sequence[Sequence[Any]]) -> Iterator[tuple[Any, ...]]:
    columns = [result.trains, result.planned, result.utilisation]
    columns += [result.limit, result.where, result.direction, result.mean_wait_min]
    return zip(product(*values), *(column.tolist() for column in columns), strict=True)


def _records(result: Sweep) -> Iterator[dict[str, Any]]:
    keys = [axis.key for axis in result.axes]
    keys += ["max_trains_per_day", "planned_trains_per_day", "utilisation"]
    keys += ["limit", "where", "direction", "mean_wait_min"]
    for values, *figures in _rows(result, [typed_values(axis) for axis in result.axes]):
        yield dict(zip(keys, (*values, *figures), strict=True))


def _table(result: Sweep) -> Table:
    varied = [Column(a.key, typed_values(a) is not a.values) for a in result.axes]
    return Table(
        f"{result.line.name}: trains a day",
        [
            *varied,
            *numeric("Each way", "Both ways", "Use"),
            Column("Binding"),
            *numeric("Wait min"),
        ],
        [
            [
                *values,
                capacity(trains),
                both_ways(trains),
                percent(used),
                f"{limit}: {where}" if limit else UNKNOWN,
                fixed(wait),
            ]
            for values, trains, _, used, limit, where, _, wait in _rows(
                result, [axis.values for axis in result.axes]
            )
        ],
    )
