"""A plan as timetables: its one cycle, and its whole day."""

from collections import Counter
from dataclasses import dataclass

from railcap_cli.checking.compression import Occupancy, busiest_of
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.operations.journeys import Journeys, departure
from railcap_cli.operations.timed import Timed, lay, timetable_of
from railcap_cli.planning.cyclic import day
from railcap_cli.studies.plan.result import Plan
from railcap_cli.timetable.model import Timetable


@dataclass(frozen=True)
class Day:
    timetable: Timetable | None
    """None if the cycle could not be laid over a day; the notes then say why."""
    notes: tuple[str, ...] = ()
    trains: tuple[int, int] = (0, 0)
    """Down and up."""
    first_s: int = 0
    last_s: int = 0
    """When the first and the last trains leave."""

    def busiest(self, line: Line) -> Occupancy | None:
        """Return the section with the fullest hour, if a day was laid."""
        if self.timetable is None:
            return None
        return busiest_of(line, self.timetable)


def day_of(plan: Plan) -> Day:
    """The plan's cycle, repeated over the operating day."""
    laid = day.lay_day(*plan.cycle) if plan.draft else None
    if laid is None:
        return Day(None, (_why_no_day(plan),) if plan.draft else ())
    journeys = laid.journeys
    leaves = laid.time[departure(journeys.first)]
    up = int(journeys.direction.sum())
    return Day(
        timetable=_timetable(journeys, laid.time),
        notes=tuple(_notes(plan, laid)),
        trains=(len(leaves) - up, up),
        first_s=int(leaves.min()),
        last_s=int(leaves.max()),
    )


def standard_hour(plan: Plan) -> Timed:
    """One cycle as a timetable that repeats, with its first train down leaving on the hour."""
    journeys, time = plan.cycle
    time = time - time[0]
    laps = time[departure(journeys.first)] // journeys.period
    time = time - (laps * journeys.period)[journeys.train].repeat(2)
    return lay(_timetable(journeys, time), journeys.railway, journeys.period)


def _timetable(journeys: Journeys, time: Array) -> Timetable:
    """A class's trains have odd numbers down and even ones up."""
    line = journeys.railway.line
    before: Counter[tuple[int, int]] = Counter()
    names = [""] * len(journeys.first)
    for train in time[departure(journeys.first)].argsort(kind="stable").tolist():
        index, way = int(journeys.classes[train]), int(journeys.direction[train])
        names[train] = f"{line.classes[index].name} {2 * before[index, way] + way + 1}"
        before[index, way] += 1
    return timetable_of(journeys, time, names, f"the plan for {line.name}")


def _notes(plan: Plan, laid: day.Day) -> list[str]:
    stations = plan.line.stations
    notes = [
        f"{stations[terminus].name} cannot hold every train set while none runs, so {count} "
        f"trains of the day start or end at {stations[instead].name} instead. Give "
        f"{stations[terminus].name} `stabling: true` if it has sidings"
        for (terminus, instead), count in sorted(laid.turned_short.items())
    ]
    causes = {"closures": laid.closed_out, "want of a platform for the set": laid.without_set}
    for cause, count in causes.items():
        trains = "1 train is" if count == 1 else f"{count} trains are"
        notes += [f"{trains} left out of the day for {cause}"] if count else []
    return notes


def _why_no_day(plan: Plan) -> str:
    stations = plan.line.stations
    confined = [each.name for each in stations if each.platforms is not None and not each.stabling]
    if not confined:
        return "the cycle works, but the closures leave its trains no time to run"
    return (
        f"the cycle works, but no day was found that starts and ends with its {plan.train_sets} "
        f"train sets at a platform. Give {' or '.join(confined)} `stabling: true`, "
        "or more `platforms`"
    )
