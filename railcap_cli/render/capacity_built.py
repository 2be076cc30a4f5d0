"""What built timetables add to a capacity result: its words, its table and its JSON."""

from collections.abc import Iterator
from typing import Any

from railcap_cli.render.view import UNKNOWN, Column, Table, capacity, fixed, numeric
from railcap_cli.studies.capacity.notes import CAUTIOUS, listing
from railcap_cli.studies.capacity.result import BuiltService, Capacity


def built_wait_words(result: Capacity) -> str:
    """The wait on a regular pattern."""
    service = result.service
    if service is None:
        return "set by the timetable: `railcap plan` builds one"
    if service.refusal:
        return f"unknown: {service.refusal}"
    if service.feasible is False:
        return f"none: no timetable exists for {service.words}; `railcap plan` says why"
    if not service.feasible:
        return f"unknown: no timetable was found for {service.words}; `railcap plan` tries harder"
    uneven = "" if service.is_even else " on average, at uneven intervals"
    wait = f"{fixed(result.wait_min)} min a journey for {service.headline}"
    return f"{wait}, in a timetable of {service.words}{uneven}"


def built_notes(result: Capacity) -> Iterator[str]:
    if not result.is_regular:
        return
    if result.shortest_cycle is None and result.service is None:
        yield CAUTIOUS
        return
    yield from _capacity_notes(result)
    if result.service and result.service.feasible:
        yield from _service_notes(result, result.service)


def _capacity_notes(result: Capacity) -> Iterator[str]:
    cycle, formulas = result.shortest_cycle, capacity(result.formula_trains)
    if result.is_built and formulas == capacity(result.trains):
        yield "A built timetable confirms the capacity."
    elif result.is_built:
        yield f"The capacity is that of a built timetable. The formulas alone give {formulas}."
    elif cycle and cycle.trains_per_day:
        trains = listing([f"{count} {name}" for name, count in cycle.trains])
        yield (
            f"The capacity rests on the formulas. A built cycle of {trains}, which is not quite "
            f"this mix, carries {capacity(cycle.trains_per_day)} a day."
        )
    if cycle and cycle.trains_per_day and capacity(cycle.bound) != capacity(cycle.trains_per_day):
        yield (
            f"A longer search may find more, up to {capacity(cycle.bound)} a day: see "
            "`railcap plan --most`."
        )


def _service_notes(result: Capacity, service: BuiltService) -> Iterator[str]:
    if service.even_is_possible is False:
        yield "No timetable of this service has even intervals."
    elif service.even_is_possible is None:
        yield "No timetable of this service was found with even intervals."
    if service.left_out:
        yield f"The clock-face service leaves out {listing(list(service.left_out))}: too few run."
    if (result.utilisation or 0) > 1 + 1e-9:
        yield (
            "The service that was built fits although the plan is over capacity: it has fewer "
            "trains, or sends more in a row each way than the capacity allows for."
        )


def proof_table(result: Capacity) -> Table:
    proof, cycle = result.proof, result.shortest_cycle
    assert proof
    formulas = capacity(result.formula_trains)
    day = ["Trains in one built day", UNKNOWN, capacity(proof.trains_per_day)]
    notes = " ".join(f"{note[0].upper()}{note[1:]}." for note in proof.notes)
    if not result.is_regular:
        predicted, built = proof.saturation
        rows = [
            ["Capacity: a day on which all fit", formulas, capacity(proof.trains_per_day)],
            ["Trains a day until the line is full", capacity(predicted), capacity(built)],
            [
                f"Mean wait of {result.slowest}, min",
                *map(fixed, (result.wait_min, proof.mean_wait_min)),
            ],
        ]
        columns = [Column("Figure"), *numeric("Formulas", "Built")]
        note = f"The wait is from {proof.days} random days; `railcap simulate` builds more. {notes}"
        return Table("Formulas against built timetables", columns, rows, note=note.strip())
    rows = [
        [
            "Capacity in this mix",
            formulas,
            capacity(result.trains if result.is_built else None),
            UNKNOWN,
        ]
    ]
    if cycle:
        trains = listing([f"{count} {name}" for name, count in cycle.trains])
        figures = capacity(cycle.trains_per_day), capacity(cycle.bound)
        rows.append([f"Shortest cycle of {trains}", UNKNOWN, *figures])
    columns = [Column("Trains a day each way"), *numeric("Formulas", "Built", "Bound")]
    note = f"Sending more trains in a row each way may beat the bound. {notes}"
    rows.append([*day, UNKNOWN])
    return Table("Formulas against built timetables", columns, rows, note=note.strip())


def built_data(result: Capacity) -> dict[str, Any]:
    service, cycle, proof = result.service, result.shortest_cycle, result.proof
    data: dict[str, Any] = {
        "formula_trains_per_day": result.formula_trains,
        "capacity_is_built": result.is_built,
        "service": service
        and {
            "description": service.words,
            "feasible": service.feasible,
            "cycle_min": service.cycle_min,
            "even_intervals": service.is_even if service.feasible else None,
            "left_out": service.left_out,
        },
        "shortest_cycle": cycle
        and {
            "trains": dict(cycle.trains),
            "cycle_min": cycle.cycle_min,
            "max_trains_per_day": cycle.trains_per_day,
            "max_trains_bound": cycle.bound,
            "proved": cycle.proved,
        },
    }
    if proof:
        data["proof"] = {
            "trains_per_day": proof.trains_per_day,
            "days": proof.days,
            "formula_saturation_trains_per_day": proof.saturation[0],
            "saturation_trains_per_day": proof.saturation[1],
            "mean_wait_min": result.wait_min if result.is_regular else proof.mean_wait_min,
            "notes": proof.notes,
        }
    return data
