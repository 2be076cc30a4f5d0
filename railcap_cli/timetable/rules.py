"""What a line allows a timetable, in whole seconds. Checking and building both keep to it."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import DIRECTIONS, Line
from railcap_cli.line.places import sections

UNLIMITED = 10**6


def whole_seconds(minutes: object) -> Array:
    """Rounded down, so that a time taken from the line file always passes."""
    return np.floor(np.asarray(minutes, dtype=float) * 60 + 1e-6).astype(np.int64)


class Rules:
    """Directions are numbered 0 for down and 1 for up."""

    def __init__(self, line: Line) -> None:
        self.line, classes = line, line.classes
        scheduled = np.array([[train.run(way) for train in classes] for way in DIRECTIONS])
        self.scheduled_run = np.ceil(scheduled * 60 - 1e-6).astype(np.int64)
        self.run = whole_seconds(scheduled / [[1 + train.supplement] for train in classes])
        """By direction, class and link: the least run time, and above it that to schedule."""
        self.dwell = whole_seconds([train.dwell for train in classes])
        """By class and station."""
        self.departure_gap = self._gaps(line.departure_headway)
        self.arrival_gap = self._gaps(line.arrival_headway)
        """By the classes of two trains of one direction."""
        self.clearance = int(whole_seconds(line.clearance))
        self.closures = [(round(c.start * 60), round(c.end * 60)) for c in line.closures]
        stations = range(len(line.stations))
        self.holds = np.array([self._holds(index) for index in stations]).T
        """By station: the most down trains, up trains, and trains in all."""
        self.overtaking = np.array(
            [[station.sidings_for(way) > 0 for station in line.stations] for way in DIRECTIONS]
        )
        """By direction and station."""
        self.sections = [sections(line, way) for way in DIRECTIONS]
        self.section_of_link = np.array(
            [np.repeat(np.arange(len(cut)), np.diff(cut).ravel()) for cut in self.sections]
        )
        self.is_single = np.array(line.tracks) == "single"
        """By link."""
        self.can_wait = self.overtaking | [
            line.stations[i].loop == "crossing" or len(line.tracks_at(i)) > 1 for i in stations
        ]
        """By direction and station: whether a train can stand there while another goes by."""

    def _gaps(self, between_classes_min: float) -> Array:
        """A class's own headway holds between its trains, and the lesser of two between theirs."""
        classes = self.line.classes
        own = np.array([train.headway * train.has_own_headway for train in classes])
        gaps = np.maximum(between_classes_min, np.minimum.outer(own, own))
        np.fill_diagonal(gaps, np.where(own > 0, own, max(between_classes_min, self.line.headway)))
        return whole_seconds(gaps)

    def _holds(self, index: int) -> tuple[int, int, int]:
        station = self.line.stations[index]
        if index in (0, len(self.line.tracks)):
            return UNLIMITED, UNLIMITED, UNLIMITED
        if self.line.tracks_at(index) == {"single"}:
            tracks = {"crossing": 1 + station.sidings, "shared": 2 + station.sidings}
            return (tracks.get(station.loop, 1),) * 3
        if station.loop == "shared":
            return 1 + station.sidings, 1 + station.sidings, 2 + station.sidings
        down, up = (1 + station.sidings_for(way) for way in DIRECTIONS)
        return down, up, down + up
