"""Where a train can wait, and so where the line is cut into sections."""

from itertools import groupby, pairwise

from railcap_cli.line.model import Direction, Line, Track


def stretches(line: Line) -> list[tuple[int, int, Track]]:
    """The unbroken stretches of one kind of track, as (first station, last station, track)."""
    found, first = [], 0
    for track, links in groupby(line.tracks):
        last = first + len(list(links))
        found.append((first, last, track))
        first = last
    return found


def fixed_places(line: Line) -> set[int]:
    """Stations that end a section with or without a loop.

    These are the line's ends, the changes of track, and the ends of the classes' routes.
    """
    ends = {end for first, last, _ in stretches(line) for end in (first, last)}
    running = (train for train in line.classes if train.share > 0)
    return ends | {end for train in running for end in (train.first, train.last)}


def waiting_places(line: Line, direction: Direction) -> list[int]:
    """Every station where a train of this direction can wait, in the down order."""
    fixed = fixed_places(line)
    return [
        index
        for index, station in enumerate(line.stations)
        if index in fixed or station.loop == "crossing" or station.sidings_for(direction)
    ]


def sections(line: Line, direction: Direction) -> list[tuple[int, int]]:
    """The sections with every loop in use, as (lower station, higher station).

    Single-track sections are the same for both directions.
    """
    return list(pairwise(waiting_places(line, direction)))
