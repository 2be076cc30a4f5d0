"""An inferred line as a line file's values, each guess with its evidence."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference import separations
from railcap_cli.importing.inference.classes import TrainGroup
from railcap_cli.importing.inference.layout import Layout
from railcap_cli.importing.inference.table import Table
from railcap_cli.line.spec import FORMAT
from railcap_cli.line.writer import Commented, duration
from railcap_cli.timetable.model import clock
from railcap_cli.timetable.regularity import Regularity

TELLING_GAP_S = 360
"""Trains that never follow more closely than this say nothing about the signalling."""
_USUAL_HEADWAY_S = 180
_USUAL_CLEARANCE_S = 30


@dataclass
class Inferred:
    table: Table
    groups: list[TrainGroup]
    layout: Layout
    runs: Array
    supplements: Array
    dwells: Array
    added: Array
    gaps: Regularity | None = None

    def values(self) -> dict[str, Any]:
        tracks, (first, last) = self.layout.tracks, separations.operating_day(self.table)
        track = max(sorted(set(tracks)), key=tracks.count)
        hours = max(math.ceil((last - first) / 360) / 10, 0.1)
        return {
            "format": FORMAT,
            "name": self.table.service.name or self._ends(),
            "track": Commented(
                track, f"{tracks.count(track)} of {len(tracks)} stretches; see the stations"
            ),
            "operating_hours": Commented(
                f"{hours:g}", f"trains run from {clock(first)[:5]} to {clock(last)[:5]}"
            ),
            **dict(self._separations()),
            **dict(self._pattern()),
            "trains": [self._train(index, group) for index, group in enumerate(self.groups)],
            "stations": [self._station(index, track) for index in range(len(tracks) + 1)],
        }

    def _ends(self) -> str:
        return f"{self.table.service.stations[0]} to {self.table.service.stations[-1]}"

    def _separations(self) -> Iterator[tuple[str, Commented]]:
        table, found = self.table, {}
        for event, times in (("departure", table.departure), ("arrival", table.arrival)):
            if (gap := separations.least_gap(table, times)) and gap.seconds <= TELLING_GAP_S:
                where = (
                    f"{'once' if gap.times == 1 else f'{gap.times} times, most'} at "
                    f"{table.service.stations[gap.station]}"
                )
                found[event] = gap.seconds, f"the least gap between {event}s, seen {where}"
        unseen = _USUAL_HEADWAY_S, "assumed: trains never follow closely enough to show it"
        least, evidence = min(found.values(), default=unseen)
        yield "headway", Commented(duration(least), evidence)
        for event, (seconds, evidence) in found.items():
            if seconds > least:
                yield f"{event}_headway", Commented(duration(seconds), evidence)
        clearance = separations.least_clearance(table, np.array(self.layout.tracks) == "single")
        if (
            "single" in self.layout.tracks
            and clearance is not None
            and clearance < _USUAL_CLEARANCE_S
        ):
            yield (
                "clearance",
                Commented(duration(clearance), "the least seen between opposing trains"),
            )
        elif (
            "single" in self.layout.tracks
            and np.isnan(table.arrival[table.inside & table.stops]).any()
        ):
            yield (
                "clearance",
                Commented("0s", "arrivals are not all given, so none can be measured"),
            )

    def _pattern(self) -> Iterator[tuple[str, Commented]]:
        if self.gaps is None:
            yield "pattern", Commented("random", "assumed: too few trains to tell")
            return
        evidence = f"neighbouring gaps differ by {self.gaps.unevenness:.2f} (random is 1)"
        if self.gaps.hourly > 0:
            evidence += f"; {self.gaps.hourly:.0%} of trains repeat an hour later"
        yield "pattern", Commented(self.gaps.pattern, evidence)

    def _train(self, index: int, group: TrainGroup) -> Commented:
        names = self.table.service.stations
        values: dict[str, Any] = {"name": group.name, "per_day": f"{group.per_day:g}"}
        if group.first > 0:
            values["from"] = names[group.first]
        if group.last < len(names) - 1:
            values["to"] = names[group.last]
        if self.supplements[index]:
            values["supplement"] = f"{self.supplements[index]:g}"
        if len(group.stops) <= group.last - group.first:
            values["stops"] = [names[stop] for stop in group.stops]
        up = int(self.table.is_up[group.members].sum())
        evidence = f"{len(group.members) - up} down and {up} up trains seen"
        if len(group.members) > 2 * group.per_day:
            evidence += ", not all over the whole route"
        if kinds := [f"{kind} {count}" for kind, count in group.kinds.most_common(4) if kind]:
            evidence += f" ({', '.join(kinds)})"
        return Commented(values, evidence)

    def _station(self, index: int, usual_track: str) -> Commented:
        service, layout, evidence = self.table.service, self.layout, []
        values: dict[str, Any] = {"name": service.stations[index]}
        if service.km:
            values["km"] = f"{service.km[index]:.3f}".rstrip("0").rstrip(".")
        if self.added[index]:
            evidence.append(
                "added: trains pass each other between the stations; its place is a guess"
            )
        if index:
            track, words = layout.tracks[index - 1], layout.track_evidence[index - 1]
            if track != usual_track:
                values["track"] = track
            if index == 1 or track != usual_track or words != layout.track_evidence[index - 2]:
                evidence.append(f"{track}: {words}")
        if (loop := layout.loop(index)) != "none":
            use = layout.stations[index]
            values |= {"loop": loop} | ({"sidings": use.sidings} if use.sidings > 1 else {})
            evidence.append(f"loop: {use.evidence} seen")
        running = [i for i, group in enumerate(self.groups) if group.first < index <= group.last]
        if running:
            down, up = (self._by_class(running, runs[:, index - 1]) for runs in self.runs)
            values |= {"run": down} | ({"run_up": up} if up != down else {})
        stopping = [i for i in running if index in self.groups[i].stops[:-1]]
        if self.dwells[stopping, index].any():
            values["dwell"] = self._by_class(stopping, self.dwells[:, index])
        return Commented(values, "; ".join(evidence))

    def _by_class(self, classes: list[int], seconds: Array) -> str | dict[str, str]:
        times = {self.groups[index].name: duration(seconds[index]) for index in classes}
        return next(iter(times.values())) if len(set(times.values())) == 1 else times
