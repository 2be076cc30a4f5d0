"""Everything that a timetable breaks, found by laying out its whole week."""

from collections import defaultdict
from itertools import combinations, combinations_with_replacement

from tests.checking.naive import along_the_line
from tests.checking.naive.along_the_line import allows_overtaking, is_on_four_tracks
from tests.checking.naive.stations import Station
from tests.checking.naive.trains import DAY, EVERY_DAY


class Verdict:
    def __init__(self, line, trains, tolerance=0, period=None):
        self.line = line
        is_weekly = any(train.days != EVERY_DAY for train in trains)
        self.cycle = period or (7 * DAY if is_weekly else DAY)
        self.runs = [
            train.moved(day * DAY)._replace(day=day)
            for train in trains
            for day in (sorted(train.days) if is_weekly else [0])
        ]
        self.alone = {
            (rule, train.name)
            for train in trains
            for rule in along_the_line.one_train(line, train, tolerance, not period)
        }
        self.pairs = defaultdict(lambda: [0, set()])
        """By rule and names: the worst shortfall, and the weekdays."""
        self.on_one_lane = []
        """What two trains would break on one of four tracks: rule, names, and their choices."""
        for one, other in combinations_with_replacement(self.runs, 2):
            for laps in self._laps(one, other):
                later = other.moved(laps * self.cycle)
                day = one.day if one.day > other.day + 7 * laps else other.day
                for fault in along_the_line.two_trains(line, one, later, tolerance):
                    self._note(fault, one, other, {day} if is_weekly else EVERY_DAY)
        self.stations = [
            Station(line, at, self.runs, self.cycle) for at in range(len(line.stations))
        ]
        for station in self.stations:
            self._note_shared_lanes(station)

    def is_sound(self):
        """Whether it has no error. Warnings may remain."""
        at_stations = any(
            station.hasty_turns or any(is_error for _, is_error, _ in station.faults())
            for station in self.stations
        )
        in_pairs = any(rule != "waits-at" for rule, _ in self.pairs)
        return not (self.alone or in_pairs or at_stations) and self.lanes_can_part()

    def _laps(self, one, other):
        """The cycles by which to move the other to bring it within an hour of the one."""
        earliest = one.calls[0].came - other.calls[-1].left - 3600
        latest = one.calls[-1].left - other.calls[0].came + 3600
        laps = range(-(-earliest // self.cycle), latest // self.cycle + 1)
        return [lap for lap in laps if lap > 0 or one is not other]

    def _note(self, fault, one, other, days):
        names = frozenset([one.name, other.name])
        if fault.lanes_at is not None:
            choices = [self._choice(run, fault.lanes_at) for run in (one, other)]
            self.on_one_lane.append((fault.rule, names, choices))
            return
        worst = self.pairs[fault.rule, names]
        worst[0] = max(worst[0], fault.short)
        worst[1] |= days

    def _note_shared_lanes(self, station):
        at = station.at
        if not is_on_four_tracks(self.line, at):
            return
        holds = [hold for hold in station.holds if hold.goes_on or not station.station.platforms]
        for there in station.present(holds):
            for one, other in combinations(there, 2):
                way = one.train.is_down
                if way == other.train.is_down and not allows_overtaking(self.line, at, way):
                    names = frozenset([one.train.name, other.train.name])
                    is_guess = one.is_guess or other.is_guess
                    choices = [self._choice(hold.train, at) for hold in (one, other)]
                    self.on_one_lane.append(("guess" if is_guess else "sidings", names, choices))

    def _choice(self, run, link):
        """A run keeps one track over a stretch without crossovers. Its class may say which."""
        while is_on_four_tracks(self.line, link):
            link -= 1
        return run.kind.uses or (run.name, run.day, link)

    def lanes_can_part(self, but=()):
        """Whether some choice of tracks avoids every error but those between these trains."""
        rivals = defaultdict(set, fast={"slow"}, slow={"fast"})
        for rule, names, (one, other) in self.on_one_lane:
            if rule not in ("waits-at", "guess") and names not in but:
                rivals[one].add(other)
                rivals[other].add(one)
        lane = {}

        def take(choice, track):
            if choice in lane:
                return lane[choice] == track
            lane[choice] = track
            return all(take(rival, not track) for rival in rivals[choice])

        return all(choice in lane or take(choice, True) for choice in list(rivals))
