"""The view of a simulation."""

from collections.abc import Callable
from typing import Any

from railcap_cli.render.capacity import explanation
from railcap_cli.render.capacity_data import binding_data
from railcap_cli.render.view import (
    UNKNOWN,
    Column,
    Table,
    Text,
    View,
    capacity,
    count,
    fixed,
    numeric,
)
from railcap_cli.simulation.estimates import Estimate
from railcap_cli.simulation.witness import Witness
from railcap_cli.studies.simulate import AGREEMENT, Compared, Refusals, Simulation

_Show = Callable[[float | None], str]
_MANNERS = {
    "random": "random starting times",
    "packed": "the slowest trains filling every gap",
    "even": "the classes evenly interleaved",
}


def _minutes(value: float | None) -> str:
    return fixed(value, 2)


def _share(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.2%}"


def _interval(estimate: Estimate, show: _Show) -> str:
    return UNKNOWN if estimate.low is None else f"{show(estimate.low)}-{show(estimate.high)}"


def _cells(figure: Compared, show: _Show) -> list[str]:
    return [show(figure.simulated.mean), _interval(figure.simulated, show), show(figure.formula)]


def _sentence(figure: Compared, show: _Show, what: str) -> str:
    mean, interval, formula = _cells(figure, show)
    return f"{mean} {what} ({interval}); the formula gives {formula}"


def _verdict(agrees: bool | None) -> str:
    return UNKNOWN if agrees is None else "yes" if agrees else "NO"


def witness_words(witness: Witness) -> str:
    if not witness.unplaced:
        return (
            f"{witness.trains_per_day} trains a day each way fit, with {_MANNERS[witness.manner]}"
        )
    missing = (
        f"{u.trains} {u.train_class} {u.direction}, mostly for want of {u.where}"
        for u in witness.unplaced
    )
    return f"none found for {witness.trains_per_day} trains a day; not placed: {'; '.join(missing)}"


def simulation_view(result: Simulation, explain: bool = False) -> View:
    planned, data = result.planned, _data(result)
    answer = [
        (
            "Mean wait",
            _sentence(result.slowest.wait_min, _minutes, f"min for {result.slowest.name}"),
        ),
        ("Saturation", _sentence(result.saturation, capacity, "trains a day each way")),
        ("Not as asked", _sentence(planned.not_as_asked, _share, "of trains")),
    ]
    blocks: list[Table | Text] = [_table(result), _origin_table(result)]
    return View(
        title=result.capacity.line.name,
        answer=[*answer, ("Timetable", witness_words(result.witness))]
        if result.witness
        else answer,
        blocks=[*blocks, *explanation(result.capacity)] if explain else blocks,
        data=data,
        records=[
            {"figure": figure, "class": name, "trains_per_day": trains, **_figure(compared)}
            for figure, name, trains, compared in _rows(result)
        ],
        warnings=result.warnings,
    )


def _rows(result: Simulation) -> list[tuple[str, str | None, float | None, Compared]]:
    trains = result.planned.trains
    return [
        *(("mean_wait_min", c.name, trains, c.wait_min) for c in result.classes),
        *(
            ("origin_wait_min", c.name, trains, Compared(c.origin_wait_min, None))
            for c in result.classes
        ),
        ("saturation_trains_per_day", None, None, result.saturation),
        *(
            ("not_as_asked", None, r.trains, r.not_as_asked)
            for r in (result.planned, result.practical)
            if r
        ),
    ]


def _table(result: Simulation) -> Table:
    rows = [
        [
            f"Wait of {train.name}, min",
            *_cells(train.wait_min, _minutes),
            _verdict(train.wait_min.agrees),
        ]
        for train in result.classes
    ]
    rows.append(
        ["Saturation", *_cells(result.saturation, capacity), _verdict(result.saturation.agrees)]
    )
    rows.append(
        [
            f"Not as asked, at the plan of {count(result.planned.trains)}",
            *_cells(result.planned.not_as_asked, _share),
            UNKNOWN,
        ]
    )
    if practical := result.practical:
        rows.append(
            [
                f"Not as asked, at the capacity of {capacity(practical.trains)}",
                *_cells(practical.not_as_asked, _share),
                UNKNOWN,
            ]
        )
    return Table(
        f"{result.capacity.line.name}: {result.days} built days, seed {result.seed}",
        [Column("Figure"), *numeric("Built", "95% interval", "Formula"), Column("Agrees")],
        rows,
        frozenset(index for index, row in enumerate(rows) if row[-1] == "NO"),
        f"Agrees: the formula is within {AGREEMENT:.0%}, or in the interval. Not as asked: "
        "a full loop "
        "made the train wait further back, or it found no path; its formula is only a guide.",
    )


def _origin_table(result: Simulation) -> Table:
    single = "single" in result.capacity.line.tracks
    return Table(
        "Waiting at the origin, in minutes",
        [Column("Class"), *numeric("Built", "95% interval")],
        [
            [c.name, _minutes(c.origin_wait_min.mean), _interval(c.origin_wait_min, _minutes)]
            for c in result.classes
        ],
        note="A train that starts onto single track has this in its mean wait too." * single,
    )


def _estimate(estimate: Estimate) -> dict[str, Any]:
    return {"simulated": estimate.mean, "low": estimate.low, "high": estimate.high}


def _figure(figure: Compared) -> dict[str, Any]:
    return _estimate(figure.simulated) | {"formula": figure.formula}


def _refusals(refusals: Refusals | None) -> dict[str, Any] | None:
    if refusals is None:
        return None
    return {
        "trains_per_day": refusals.trains,
        **_figure(refusals.not_as_asked),
        "unplaced": refusals.unplaced.mean,
    }


def _data(result: Simulation) -> dict[str, Any]:
    witness, formulas = result.witness, result.capacity
    return {
        "command": "simulate",
        "line": formulas.line.name,
        "days": result.days,
        "seed": result.seed,
        "max_trains_per_day": formulas.trains,
        "planned_trains_per_day": formulas.planned,
        "binding": formulas.binding and binding_data(formulas.binding),
        "saturation_trains_per_day": _figure(result.saturation),
        "mean_wait_min": _figure(result.slowest.wait_min),
        "classes": [
            {
                "name": c.name,
                "mean_wait_min": _figure(c.wait_min),
                "origin_wait_min": _estimate(c.origin_wait_min),
            }
            for c in result.classes
        ],
        "not_as_asked": {
            "planned": _refusals(result.planned),
            "practical": _refusals(result.practical),
        },
        "witness": witness
        and {
            "trains_per_day": witness.trains_per_day,
            "fits": not witness.unplaced,
            "manner": witness.manner,
            "unplaced": [
                {
                    "class": u.train_class,
                    "direction": u.direction,
                    "trains": u.trains,
                    "where": u.where,
                }
                for u in witness.unplaced
            ],
        },
    }
