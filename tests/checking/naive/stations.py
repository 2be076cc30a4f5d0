"""The rules at stations: who holds a track when, and who finds none."""

from itertools import count
from typing import NamedTuple

from tests.checking.naive.tracks import fit, tracks_of
from tests.checking.naive.trains import DAY, Train, seconds


class Hold(NamedTuple):
    start: int
    end: int
    """The end is without reoccupation."""
    train: Train
    platform: str
    goes_on: bool = False
    is_guess: bool = False


class End(NamedTuple):
    """The call at which a train ends or starts."""

    train: Train
    came: int
    left: int
    platform: str
    turnaround: int

    def hold(self, start, end, is_guess=False):
        return Hold(start, end, self.train, self.platform, is_guess=is_guess)

    def moved(self, by):
        return self._replace(came=self.came + by, left=self.left + by)

    @property
    def ready(self):
        return self.came + self.turnaround


class Station:
    """One station's holds in one cycle, from all the runs of that cycle."""

    def __init__(self, line, at, runs, cycle):
        self.line, self.at, self.runs, self.cycle = line, at, runs, cycle
        self.station = line.stations[at]
        self.is_end = at in (0, len(line.tracks))
        self.reoccupation = seconds(self.station.reoccupation)
        self.hasty_turns = []
        self.holds = [
            Hold(call.came, call.left, run, call.platform, goes_on=True)
            for run in runs
            for call in run.calls[1:-1]
            if call.at == at
        ]
        self.on_platforms = list(self.holds)
        arrivals, departures = self._ends(-1), self._ends(0)
        if self.station.platforms is None:
            self._as_timed(arrivals, departures)
        elif self.station.stabling:
            self._with_stabling(arrivals, departures)
        else:
            for own in _by_platform(arrivals, departures):
                self._until_they_leave(*own)

    def _ends(self, place):
        own = self.station.turnaround
        return [
            End(run, *run.calls[place][1:], seconds(run.kind.turnaround if own is None else own))
            for run in self.runs
            if run.calls[place].at == self.at
        ]

    def _add(self, hold):
        self.holds.append(hold)
        self.on_platforms.append(hold)

    def _add_turn(self, comes, goes, is_guess=False):
        hold = comes.hold(min(comes.came, goes.came), max(comes.left, goes.left), is_guess)
        self.holds.append(hold)
        apart = [end.hold(end.came, end.left) for end in (comes, goes)]
        self.on_platforms += [hold] if comes.platform == goes.platform else apart

    def _next(self, end, time, since):
        """The same end in the cycle that puts one of its times first at or after `since`."""
        return end.moved(-((time - since) // self.cycle) * self.cycle)

    def _pairs(self, arrivals, departures, ready, touch):
        """Each arrival with the first departure that it runs into, and those left alone."""
        free, pairs, alone = list(departures), [], []
        for comes in sorted(arrivals, key=lambda end: ready(end) % self.cycle):
            onward = [
                (later.left, index, later)
                for index, goes in enumerate(free)
                if touch(comes, later := self._next(goes, goes.left, ready(comes)))
                and len({comes.platform, goes.platform} - {""}) < 2
            ]
            if onward:
                _, index, later = min(onward)
                del free[index]
                pairs.append((comes, later))
            else:
                alone.append(comes)
        return pairs, alone, free

    def _as_timed(self, arrivals, departures):
        if self.is_end:
            arrivals = [end for end in arrivals if end.platform]
            departures = [end for end in departures if end.platform]
        pairs, ending, starting = self._pairs(
            arrivals,
            departures,
            lambda comes: comes.came,
            lambda comes, goes: goes.came <= comes.left + self.reoccupation,
        )
        for comes, goes in pairs:
            first = comes if comes.came <= goes.came else goes
            last = comes if comes.left > goes.left else goes
            self._add_turn(first, last, first.came == first.left and last.came == last.left)
        for end in ending + starting:
            self._add(end.hold(end.came, end.left, is_guess=end.came == end.left))

    def _with_stabling(self, arrivals, departures):
        def cleared(comes):
            return max(comes.left, comes.came + comes.turnaround // 2)

        def brought(goes):
            return min(goes.came, goes.left - goes.turnaround // 2)

        pairs, ending, starting = self._pairs(
            arrivals,
            departures,
            lambda comes: comes.ready,
            lambda comes, goes: brought(goes) <= cleared(comes) + self.reoccupation + 1,
        )
        for comes, goes in pairs:
            self._add_turn(comes, goes)
        for comes in ending:
            self._add(comes.hold(comes.came, cleared(comes)))
        for goes in starting:
            self._add(goes.hold(brought(goes), goes.left))

    def _until_they_leave(self, arrivals, departures):
        turns, others = self._worked(arrivals, departures, spares=0)
        if len(arrivals) == len(departures) and self._never_pauses():
            for spares in count():
                with_spares = self._worked(arrivals, departures, spares)[0]
                if all(goes.left >= comes.ready for comes, goes in with_spares):
                    break
            margin = self.reoccupation
            stays = [comes.hold(comes.came, goes.left - margin) for comes, goes in with_spares]
            if all(len(there) <= self.station.platforms for there in self.present(stays)):
                turns = with_spares
        for comes, goes in turns:
            self._add_turn(comes, goes)
            if goes.left < comes.ready:
                self.hasty_turns.append(goes.left - comes.came)
        for hold in others:
            self._add(hold)

    def _never_pauses(self):
        running = [(run.calls[0].left, run.calls[-1].came) for run in self.runs]
        return all(
            any((stops - start) % self.cycle < end - start for start, end in running)
            for _, stops in running
        )

    def _worked(self, arrivals, departures, spares):
        """The turns of one cycle, and the holds of the sets that come from nowhere or stay."""
        day = min(self.cycle, DAY)
        dawn = min(run.calls[0].came - run.day * DAY for run in self.runs)
        last = max(run.calls[-1].left - run.day * DAY for run in self.runs)
        longest = day - self.reoccupation - 1
        twilight = min(max(longest - (last - dawn), 0) // 2, 3600)
        days = self.cycle // day
        is_one_day = days == 1 and len(arrivals) != len(departures)
        # Earlier days are gone through first, to learn which sets are there as the cycle starts.
        numbers = [0] if is_one_day else range(-8, days)
        standing, turns, others = [], [], []

        def stay_till_dusk(sets, number):
            dusk = min(last + twilight, dawn + longest) + number * day
            sets, piles_up = list(sets), self.cycle == DAY and not others
            for end in sets:
                all_come = min(max(each.came for each in sets) + 1, end.came + longest)
                others.append(end.hold(end.came, max(dusk, end.left, all_come * piles_up)))

        for number in numbers:
            start = dawn + number * day
            come, go = arrivals, departures
            if not is_one_day:
                come = [self._next(end, end.came, start) for end in arrivals]
                come = [end for end in come if end.came < start + day]
                go = [self._next(end, end.left, start) for end in departures]
                go = [end for end in go if end.left < start + day]
            go = sorted(go, key=lambda end: end.left)
            lacking = [n + 1 - sum(c.came <= g.left for c in come) for n, g in enumerate(go)]
            at_first = max([0, *lacking]) + spares
            stay_till_dusk(filter(None, standing[at_first:]) if number >= 0 else (), number - 1)
            standing = standing[:at_first] + [None] * (at_first - len(standing))
            standing += sorted(come, key=lambda end: end.ready)
            for goes in go:
                comes = standing.pop(0)
                if number >= 0 and comes:
                    turns.append((comes, goes))
                elif number >= 0:
                    dawn_or_later = max(start - twilight, goes.left - longest)
                    others.append(goes.hold(min(dawn_or_later, goes.came), goes.left))
        stay_till_dusk(standing if is_one_day else (), 0)
        return turns, others

    def present(self, holds):
        """For the start of each hold, those that have a track at that moment."""
        lasting = [(hold, max(hold.end + self.reoccupation - hold.start, 1)) for hold in holds]
        for moment in {hold.start % self.cycle for hold in holds}:
            yield [
                hold
                for hold, lasts in lasting
                for _ in range((moment - hold.start) % self.cycle, lasts, self.cycle)
            ]

    def faults(self):
        """Each as its rule, whether it is an error, and the names of the trains that are there."""
        tracks, bays = tracks_of(self.line, self.at), self.station.platforms
        for there in self.present(self.holds):
            names = frozenset(hold.train.name for hold in there)
            if bays is None:
                sure = [hold for hold in there if not hold.is_guess]
                if not self.is_end and not fit(there, tracks, 0):
                    yield "sidings", not fit(sure, tracks, 0), names
            elif not fit([hold for hold in there if hold.goes_on], tracks, 0):
                yield "sidings", True, names
            elif not fit(there, tracks, bays):
                yield "platforms", True, names
        for there in self.present([hold for hold in self.on_platforms if hold.platform]):
            if len({hold.platform for hold in there}) < len(there):
                yield "platforms", True, frozenset(hold.train.name for hold in there)


def _by_platform(arrivals, departures):
    """Sets keep to their platforms if all are named, and as many leave each as reach it."""
    names = sorted(end.platform for end in arrivals)
    if "" in names or names != sorted(end.platform for end in departures):
        return [(arrivals, departures)]
    return [
        [[end for end in ends if end.platform == name] for ends in (arrivals, departures)]
        for name in set(names)
    ]
