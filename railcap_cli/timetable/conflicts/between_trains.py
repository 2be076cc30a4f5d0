"""`headway`, `overtake` and `opposing`: the rules on pairs of trains."""

from collections.abc import Callable

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.conflicts.finding import Found, conflict
from railcap_cli.timetable.conflicts.pairs import Clashes, Judge, clashes
from railcap_cli.timetable.conflicts.shift import clearing_shifts
from railcap_cli.timetable.passages import Passages
from railcap_cli.timetable.runs import ARRIVAL, DEPARTURE, Runs


class PairRules:
    """An event is numbered twice its visit, plus ARRIVAL or DEPARTURE."""

    def __init__(self, runs: Runs, sections: Passages, tolerance: int) -> None:
        self.runs, self.sections, self.tolerance = runs, sections, tolerance
        self.time, self.known = runs.time.ravel(), runs.known.ravel()

    def _place(self, events: Array) -> Array:
        visits = events // 2
        return (self.runs.station[visits] * 2 + self.runs.way[visits]) * 2 + events % 2

    def headway(self) -> Found:
        runs, rules = self.runs, self.runs.rules
        events = np.concatenate([2 * runs.leaving + DEPARTURE, 2 * (runs.leaving + 1) + ARRIVAL])
        gaps = np.stack([rules.arrival_gap, rules.departure_gap])
        kind, train_class, known = events % 2, runs.train_class[events // 2], self.known[events]

        def judge(first: Array, second: Array, gap: Array) -> tuple[Array, Array]:
            needed = gaps[kind[first], train_class[first], train_class[second]]
            return needed - gap, ~(known[first] & known[second])

        def describe(first: int, second: int, gap: int, short: int) -> tuple[str, int, int]:
            visit = second // 2
            verb = "leaves" if second % 2 == DEPARTURE else "reaches"
            text = f"{verb} {runs.place(visit, visit)} {gap} s after {runs.name(first // 2)}"
            return f"{text}, {short} s short of the {gap + short} s headway", visit, visit

        reach = gaps.max(axis=2)[kind, train_class]
        found, complete = self._search(events, self._place(events), reach, judge)
        return self._findings("headway", found, complete, describe)

    def overtake(self) -> Found:
        """Trains change order on a link, or at a station that has no loop for them."""
        runs = self.runs
        plain = runs.standing[~runs.rules.overtaking[runs.way, runs.station][runs.standing]]
        events = np.concatenate([2 * runs.leaving + DEPARTURE, 2 * plain + ARRIVAL])
        place, duration = self._place(events), self.time[events + 1] - self.time[events]
        quickest = np.full(place.max() + 1, duration.max())
        np.minimum.at(quickest, place, duration)
        known = self.known[events] & self.known[events + 1]

        def judge(first: Array, second: Array, gap: Array) -> tuple[Array, Array]:
            ahead = duration[first] - duration[second] - gap
            return np.minimum(gap, ahead), ~(known[first] & known[second])

        def describe(first: int, second: int, _gap: int, _short: int) -> tuple[str, int, int]:
            start, end = second // 2, (second + 1) // 2
            where = runs.place(start, end)
            where = (
                f"at {where}, which has no loop for that"
                if start == end
                else f"in {where}, between stations"
            )
            return f"overtakes {runs.name(first // 2)} {where}", start, end

        found, complete = self._search(events, place, duration - quickest[place], judge)
        doubtful = np.flatnonzero(found.estimated)
        found.estimated[doubtful] = [
            not self._must_overtake(found.take(i)) for i in doubtful.tolist()
        ]
        return self._findings("overtake", found, complete, describe)

    def _must_overtake(self, clash: Clashes) -> bool:
        """Whether given times show the change of order, with no loop between them to explain it."""
        runs, events = self.runs, np.array([clash.first, clash.second])
        trains = runs.train[events // 2]
        back, on = (
            (events - 2 * runs.first[trains] - 1).min(),
            (2 * runs.last[trains] - events).min(),
        )
        steps = np.arange(-back, on + 1)
        first, second = events[0] + steps, events[1] + steps
        gap = self.time[second] - self.time[first] + clash.gap - np.diff(self.time[events])
        given = self.known[first] & self.known[second]
        before, after = np.flatnonzero(given & (steps <= 0)), np.flatnonzero(given & (steps > 0))
        if not (
            len(before) and len(after) and min(gap[before[-1]], -gap[after[0]]) > self.tolerance
        ):
            return False
        between = first[before[-1] : after[0]]
        stops = between[between % 2 == ARRIVAL] // 2
        return not runs.rules.overtaking[runs.way[stops], runs.station[stops]].any()

    def opposing(self) -> Found:
        runs, single = self.runs, self.sections.take(self.sections.is_single)
        clearance, token = runs.rules.clearance, runs.rules.line.block == "token"
        events, way = 2 * single.enters + DEPARTURE, runs.way[single.enters]
        entered, left = self.known[events], runs.known[single.leaves, ARRIVAL]

        def judge(first: Array, second: Array, gap: Array) -> tuple[Array, Array]:
            short = (single.duration[first] + clearance - gap) * (
                token | (way[first] != way[second])
            )
            # However soon the first may leave, it cannot be before it enters.
            certain = left[first] | (clearance - gap > self.tolerance)
            return short, ~(entered[first] & entered[second] & certain)

        def describe(first: int, second: int, _gap: int, short: int) -> tuple[str, int, int]:
            start = second // 2
            end = single.leaves[np.searchsorted(single.enters, start)]
            when = (
                f"{short - clearance} s before"
                if short > clearance
                else f"{clearance - short} s after"
            )
            text = (
                f"enters the single track {runs.place(start, end)} {when} {runs.name(first // 2)}"
            )
            return f"{text} leaves it, {short} s short of the {clearance} s clearance", start, end

        found, complete = self._search(events, single.section, single.duration + clearance, judge)
        return self._findings("opposing", found, complete, describe)

    def _search(
        self, events: Array, place: Array, reach: Array, judge: Judge
    ) -> tuple[Clashes, bool]:
        trains = self.runs.train[events // 2]
        found, complete = clashes(place, self.time[events], reach, trains, judge, self.tolerance)
        return found._replace(first=events[found.first], second=events[found.second]), complete

    def _findings(
        self,
        rule: str,
        found: Clashes,
        complete: bool,
        describe: Callable[[int, int, int, int], tuple[str, int, int]],
    ) -> Found:
        """`describe` gives what the second train does, and between which of its visits."""
        runs, findings = self.runs, []
        trains = runs.train[found.first // 2], runs.train[found.second // 2]
        offset = found.gap - (self.time[found.second] - self.time[found.first])
        shifts = clearing_shifts(runs, self.sections, *trains, offset, self.tolerance)
        for first, second, gap, short, estimated, shift in zip(
            *(column.tolist() for column in (*found, shifts)), strict=True
        ):
            text, start, end = describe(first, second, gap, short)
            names = runs.name(first // 2), runs.name(start)
            time, text = int(self.time[second]), f"{names[1]} {text}"
            findings.append(
                conflict(rule, names, runs.spot(start, end), time, text, short, shift, estimated)
            )
        return Found(findings, complete)
