"""Which trains a cycle holds: as asked, as near the line's counts as can be, or in its mix."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from railcap_cli.errors import quoted, refuse, suggest
from railcap_cli.line.model import Line
from railcap_cli.planning.cyclic.problem import Problem, Service
from railcap_cli.planning.cyclic.sections import cuts
from railcap_cli.timetable.seconds import DAY_S, HOUR_S

Every = Sequence[tuple[str | None, float]]
"""Classes by name, each with its interval in minutes. No name stands for every class."""

LONGEST_CYCLE_S = 6 * HOUR_S
SHORTEST_INTERVAL_S = 10
MOST_TRAINS = 500
"""Each way in one cycle."""
MOST_ORDERS = 10_000
"""Pairs of trains that are timed apart, times the sections of the line."""
MOST_CALLS = 1_000_000
"""In a day."""
SHARE_TOLERANCE = 0.1
ROUND_MINUTES = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10, 12, 15, 20, 30, 40, 60, 90, 120, 180, 240)
_CYCLES_MIN = (10, 12, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440)
_FOR_EACH_TRAIN, _FOR_EACH_HOUR = 0.005, 0.05
"""What a cycle's size counts against it, beside the share of the trains that it gets wrong."""


def at_intervals(intervals_s: Sequence[int]) -> Service:
    """The service with these intervals by class, where 0 is for a class that does not run."""
    cycle_s = math.lcm(*filter(None, intervals_s))
    return Service(cycle_s, tuple(cycle_s // each if each else 0 for each in intervals_s))


def as_asked(line: Line, every: Every) -> Service:
    intervals = [0] * len(line.classes)
    named: set[int] = set()
    for name, minutes in sorted(every, key=lambda item: item[0] is not None):
        classes = range(len(intervals)) if name is None else [_class_called(line, name)]
        if name is not None and classes[0] in named:
            raise refuse(f"--every names {quoted(name)} twice", "Keep one of the two.")
        if 60 * minutes < SHORTEST_INTERVAL_S:
            cause = f"a train every {60 * minutes:g} s is more than railcap can plan"
            raise refuse(
                cause,
                f"Give --every {SHORTEST_INTERVAL_S}s or more, or ask for --most.",
            )
        named.update(classes if name is not None else ())
        for index in classes:
            intervals[index] = round(60 * minutes)
    service = at_intervals(intervals)
    is_too_long = service.cycle_s > max(LONGEST_CYCLE_S, *intervals)
    if is_too_long or service.trains > MOST_TRAINS:
        cause = f"these intervals repeat only after {service.cycle_s / HOUR_S:,.1f} hours"
        cause += f" and {service.trains:,} trains each way"
        cause += f", past the limit of {LONGEST_CYCLE_S // HOUR_S} hours or {MOST_TRAINS} trains"
        raise refuse(cause, f"Try {as_options(line, _fitting_together(intervals))}.")
    return service


def _class_called(line: Line, name: str) -> int:
    index = line.class_names.find(name)
    if index is None:
        remedy = suggest(name, line.class_names.names)
        raise refuse(f"--every: no class is called {quoted(name)}", remedy, line.source)
    return index


def _fitting_together(intervals_s: Sequence[int]) -> Service:
    """Each interval moved to the nearest that divides two hours, or is a multiple of them."""
    choices = np.array([round(60 * each) for each in ROUND_MINUTES if 120 % each == 0] + [21_600])
    nearest = (choices[np.abs(np.log(choices / max(each, 1))).argmin()] for each in intervals_s)
    return at_intervals(
        [int(new) * (old > 0) for old, new in zip(intervals_s, nearest, strict=True)]
    )


def thinned(service: Service) -> list[Service]:
    """Services near this one with fewer trains, the fullest first.

    In each, every interval is a multiple of one round interval, for those fit together best.
    """
    found = set()
    asked = [count and service.cycle_s / count for count in service.counts]
    for base_s in {round(60 * each) for each in ROUND_MINUTES} | set(
        map(round, filter(None, asked))
    ):
        multiples = [math.ceil(each / base_s - 1e-9) for each in asked]
        if min(filter(None, multiples)) > 1:
            continue
        for thinner in (None, *service.classes):
            intervals = [base_s * n * (1 + (index == thinner)) for index, n in enumerate(multiples)]
            found.add(at_intervals(intervals))
    fewer = (each for each in found if each.frequency < service.frequency)
    usable = (each for each in fewer if each.cycle_s <= max(2 * HOUR_S, 2 * service.cycle_s))
    return sorted(usable, key=lambda each: (-each.frequency, each.cycle_s, each.counts))


def nearest_to_plan(line: Line) -> Service:
    """The clock-face service nearest the line's counts. Of two as near, it takes the simpler."""
    if line.planned_trains_per_day is None:
        remedy = "Give --every CLASS=MIN or --trains N, or ask for --most."
        raise refuse("the line does not say how many trains run", remedy, line.source)
    per_second = line.planned_trains_per_day / (60 * line.day_min)
    rates = np.array([train.share for train in line.classes]) * per_second
    if not rates.any() or rates.max() * SHORTEST_INTERVAL_S > 1:
        cause = f"{line.planned_trains_per_day:,.0f} trains a day make no clock-face service"
        raise refuse(cause, "Give --every CLASS=MIN, or ask for --most.", line.source)
    return _exactly(rates) or min(_near(rates), key=lambda service: _distance(service, rates))


def _exactly(rates: Iterable[float]) -> Service | None:
    """The service of a line whose counts are a clock face already. Rates are trains a second."""
    intervals = [1 / rate if rate else 0 for rate in rates]
    if not all(math.isclose(each, round(each)) and _is_round(round(each)) for each in intervals):
        return None
    service = at_intervals([round(each) for each in intervals])
    return service if service.cycle_s <= min(max(2 * HOUR_S, *intervals), DAY_S) else None


def _is_round(interval_s: int) -> bool:
    return interval_s < 300 or interval_s % 30 == 0


def _near(rates: Sequence[float] | np.ndarray) -> Iterator[Service]:
    """For each usual cycle, the service that gives every class its nearest round interval."""
    for cycle_s in (60 * minutes for minutes in _CYCLES_MIN):
        if cycle_s > 4 * HOUR_S and max(rates) * 4 * HOUR_S >= 1:
            return
        counts = range(1, cycle_s // SHORTEST_INTERVAL_S + 1)
        usable = np.array([0] + [n for n in counts if not cycle_s % n and _is_round(cycle_s // n)])
        # Of two counts that are as near, the higher.
        nearest = [int(usable[np.abs(usable - rate * cycle_s - 1e-9).argmin()]) for rate in rates]
        nearest[int(np.argmax(rates))] = max(nearest[int(np.argmax(rates))], 1)
        yield at_intervals([count and cycle_s // count for count in nearest])


def _distance(service: Service, rates: np.ndarray) -> float:
    wrong = np.abs(np.array(service.counts) / service.cycle_s - rates).sum() / rates.sum()
    extra_hours = math.lcm(service.cycle_s, HOUR_S) / HOUR_S - 1
    return float(wrong) + _FOR_EACH_TRAIN * service.trains + _FOR_EACH_HOUR * extra_hours


def fewest_in_mix(line: Line) -> tuple[int, ...]:
    """By class: the fewest trains that give each its share, to ten percentage points."""
    shares = np.array([train.share for train in line.classes])
    trains = 0
    while True:
        trains += 1
        counts = np.floor(shares * trains + 1e-9).astype(int)
        by_remainder = np.argsort(counts - shares * trains, kind="stable")
        counts[by_remainder[: trains - counts.sum()]] += 1
        if np.abs(counts / trains - shares).max() <= SHARE_TOLERANCE + 1e-9:
            return tuple(counts.tolist())


def is_too_large(problem: Problem) -> bool:
    return _orders(problem) > MOST_ORDERS


def _orders(problem: Problem) -> int:
    return math.comb(len(problem.paths), 2) * (len(cuts(problem)) - 1)


def refuse_if_too_large(problem: Problem) -> None:
    line, service = problem.railway.line, problem.service
    calls = 2 * service.trains * len(line.stations) * 60 * line.day_min / service.cycle_s
    if problem.longest_s is None and calls > MOST_CALLS:
        cause = f"its day has {calls:,.0f} calls at stations, past the limit of {MOST_CALLS:,}"
        raise refuse(cause, "Plan a part of the line at a time.", line.source)
    if not is_too_large(problem):
        return
    cause = f"{len(problem.paths)} trains to time, over {len(cuts(problem)) - 1} sections, make "
    cause += f"{_orders(problem):,} orders to choose, past the limit of {MOST_ORDERS:,}"
    remedy = "Name fewer classes with --every, or plan a part of the line at a time."
    if problem.longest_s is None and len(problem.paths) > 2 * len(service.classes):
        remedy = f"Leave out --slack, and try {as_options(line, service)}."
    raise refuse(cause, remedy, line.source)


def minutes_words(seconds: float) -> str:
    """A time as `30 min`, `7.5 min`, `27:10 min` or `100 s`, whichever is exact and shortest."""
    seconds = round(seconds)
    if seconds % 30 == 0 and seconds >= 60:
        return f"{seconds / 60:g} min"
    return f"{seconds} s" if seconds < 120 else f"{seconds // 60}:{seconds % 60:02} min"


def in_words(line: Line, service: Service) -> str:
    """Such as `local every 30 min, express every 60 min`."""
    return ", ".join(
        f"{line.classes[index].name} every {minutes_words(service.interval_s(index))}"
        for index in service.classes
    )


def as_options(line: Line, service: Service) -> str:
    """The options that ask for a service."""
    options = []
    for index in service.classes:
        interval = minutes_words(service.interval_s(index)).removesuffix(" min").replace(" ", "")
        option = f"{line.classes[index].name}={interval}"
        options.append(f"--every '{option}'" if " " in option else f"--every {option}")
    return " ".join(options)
