"""A station's tracks, and whether they go round among the trains that are there."""

from typing import NamedTuple

from tests.checking.naive.along_the_line import is_on_four_tracks

DOWN, UP, BOTH = {True}, {False}, {True, False}
SIDINGS = {"separate": [DOWN, UP], "shared": [BOTH], "down": [DOWN], "up": [UP], "none": []}


class Track(NamedTuple):
    ways: set
    lane: str | None = None

    def suits(self, train):
        is_its_lane = self.lane is None or train.kind.uses in (None, self.lane)
        return train.is_down in self.ways and is_its_lane


def tracks_of(line, at):
    """The through tracks and sidings. An end of the line has only its platforms."""
    station, beside = line.stations[at], line.tracks_at(at)
    if at in (0, len(line.tracks)):
        return []
    if beside == {"single"}:
        count = {"none": 1, "crossing": 1 + station.sidings, "shared": 2 + station.sidings}
        return [Track(BOTH)] * count[station.loop]
    lanes = [None, None] if "quad" in beside else [None]
    if is_on_four_tracks(line, at):
        lanes = ["fast", "slow"]
    main = [Track(way, lane) for way in (DOWN, UP) for lane in lanes]
    if station.loop != "crossing":
        return main + [Track(ways) for ways in SIDINGS[station.loop]] * station.sidings
    if station.overtaking:
        # The loop is a main track of each direction, which the other direction may borrow.
        main[0] = main[-1] = Track(BOTH)
    return main + [Track(BOTH)] * (station.sidings - 1)


def fit(holds, tracks, bays):
    """Whether each train can be given a track of its own, trying every way."""
    if not holds:
        return True
    hold, *rest = holds
    for index, track in enumerate(tracks):
        is_worth_trying = track.suits(hold.train) and track not in tracks[:index]
        if is_worth_trying and fit(rest, tracks[:index] + tracks[index + 1 :], bays):
            return True
    return bays > 0 and not hold.goes_on and fit(rest, tracks, bays - 1)
