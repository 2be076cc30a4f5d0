"""The sections of a problem's line, and the order in which to take them."""

from collections.abc import Iterator
from itertools import pairwise

from railcap_cli.operations.layout import DOWN
from railcap_cli.planning.cyclic.problem import Problem, Reach


def cuts(problem: Problem, way: int = DOWN) -> list[int]:
    """The line's ends, and the stations between at which a train of one way can wait."""
    sections = problem.railway.layout.sections(way)
    return [0, *(last for _, last in sections)]


def from_busiest(problem: Problem) -> Iterator[tuple[Reach, list[Reach]]]:
    """The busiest section, and then one more at a time, towards the busiest that is left.

    With each come the two, three and four sections that end with the newest.
    """
    stations = cuts(problem, problem.ways[0])
    loads = [problem.load[first:last].max() for first, last in pairwise(stations)]
    first = last = loads.index(max(loads))
    while (first, last) != (0, len(loads)):
        if first == last or max(loads[last:], default=-1) >= max(loads[:first], default=-1):
            last += 1
            newest = [(max(last - back, 0), last) for back in (2, 3, 4)]
        else:
            first -= 1
            newest = [(first, min(first + back, len(loads))) for back in (2, 3, 4)]
        low, high = Reach.between(stations[first], stations[last])
        # A terminus comes in with the section that leads to it.
        reach = Reach(low - (first == 0), high + (last == len(loads)))
        yield reach, [Reach(2 * stations[one], 2 * stations[other]) for one, other in newest]
