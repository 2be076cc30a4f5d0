"""How long trains hold a track where they end and start, and which of them forms which."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import Journeys, arrival, departure

_Stay = tuple[int, int, int, int, bool]
_Turn = tuple[int, int, int]
"""The visit that ends a train, the one that starts the next, and what to add to its times."""


class Stays(NamedTuple):
    """Each holds one track, from `before` seconds ahead of event `start` to `after` past `end`."""

    start: Array
    end: Array
    before: Array
    after: Array
    """For a turn, the whole periods between the two trains. Reoccupation is not included."""
    is_turn: Array
    """Whether it is one train set that arrives and leaves again, and so needs its turnaround."""

    @staticmethod
    def of(rows: list[_Stay]) -> "Stays":
        start, end, before, after, is_turn = np.array(rows, dtype=np.int64).reshape(-1, 5).T
        return Stays(start, end, before, after, is_turn.astype(bool))


def end_stays(journeys: Journeys, time: Array) -> Stays:
    """The stays of the trains that end or start where tracks are counted, at these times."""
    layout = journeys.railway.layout
    rows: list[_Stay] = []
    for ends in stations_with_ends(journeys, time):
        if not layout.has_platforms[ends.station]:
            rows += [] if layout.is_end[ends.station] else ends.as_timed()
        elif layout.stabling[ends.station]:
            rows += ends.with_stabling()
        else:
            rows += ends.until_they_leave()
    return Stays.of(rows)


def stations_with_ends(journeys: Journeys, time: Array) -> Iterator["Ends"]:
    """Each station at which some train ends or starts."""
    ending, starting = journeys.station[journeys.last], journeys.station[journeys.first]
    for station in sorted({*ending.tolist(), *starting.tolist()}):
        own = journeys.last[ending == station], journeys.first[starting == station]
        yield Ends(journeys, time, station, *own)


class Ends:
    """The visits that end trains at one station, and those that start trains there."""

    def __init__(
        self, journeys: Journeys, time: Array, station: int, ending: Array, starting: Array
    ) -> None:
        self.journeys = journeys
        self.time = time
        self.station = station
        self.ending = ending
        self.starting = starting
        self.period = journeys.period

    def turnaround(self, visits: Array) -> Array:
        return self.journeys.railway.turnaround[self.journeys.train_class[visits], self.station]

    def as_timed(self) -> list[_Stay]:
        """Each stands for its own times, and a train and its continuation count once."""
        time = self.time
        pairs = self._touching(time[departure(self.ending)], time[arrival(self.starting)], 0)
        stays = []
        for ends, starts, shift in pairs:
            comes_first = time[arrival(ends)] <= time[arrival(starts)] + shift
            goes_last = time[departure(ends)] > time[departure(starts)] + shift
            start, before = (arrival(ends), 0) if comes_first else (arrival(starts), -shift)
            end, after = (departure(ends), 0) if goes_last else (departure(starts), shift)
            stays.append((start, end, before, after, False))
        alone = np.concatenate(self._unpaired(pairs)).tolist()
        return stays + [(arrival(visit), departure(visit), 0, 0, False) for visit in alone]

    def with_stabling(self) -> list[_Stay]:
        """Each holds a platform for half its turnaround, or for longer if it is timed so."""
        time = self.time
        cleared = time[arrival(self.ending)] + self.turnaround(self.ending) // 2
        brought = time[departure(self.starting)] - self.turnaround(self.starting) // 2
        pairs = self._touching(
            np.maximum(cleared, time[departure(self.ending)]) + 1,
            np.minimum(brought, time[arrival(self.starting)]),
            self.turnaround(self.ending),
        )
        stays = [_turn(*pair) for pair in pairs]
        for is_start, visits in enumerate(self._unpaired(pairs)):
            for visit, half in zip(
                visits.tolist(), (self.turnaround(visits) // 2).tolist(), strict=True
            ):
                comes, goes = arrival(visit), departure(visit)
                if time[goes] - time[comes] >= half:
                    stays.append((comes, goes, 0, 0, False))
                else:
                    stays.append(
                        (goes, goes, half, 0, False) if is_start else (comes, comes, 0, half, False)
                    )
        return stays

    def until_they_leave(self) -> list[_Stay]:
        """What arrives stays until it leaves as another train, or else until the day ends."""
        pairs = self.turns()
        left_over, there_already = self._unpaired(pairs)
        dawn = int(self.time.min())
        dusk = min(int(self.time.max()), dawn + self.period - 1)
        stays = [_turn(*pair) for pair in pairs]
        for comes in arrival(left_over).tolist():
            stays.append((comes, comes, 0, max(dusk - self.time[comes], 0), False))
        for goes in departure(there_already).tolist():
            stays.append((goes, goes, min(self.time[goes] - dawn, self.period - 1), 0, False))
        return stays

    def turns(self, with_spares: bool = False) -> list[_Turn]:
        """Each departure is formed by the train that has been ready longest.

        The day starts with the fewest trains that the departures need, turnaround aside; or
        `with_spares`, with enough that none turns too quickly. A service that never pauses has no
        start, so it has the spares that its platforms hold. A day that balances runs into the next.
        """
        balances = len(self.ending) == len(self.starting)
        arrives, leaves = self.time[arrival(self.ending)], self.time[departure(self.starting)]
        if balances:
            arrives, leaves = arrives % self.period, leaves % self.period
        ready = arrives + self.turnaround(self.ending)
        stock = self._stock(arrives, leaves)
        enough = self._stock(ready, leaves)
        if with_spares or (
            balances and enough > stock and self._has_spares(enough, arrives, leaves)
        ):
            stock = enough
        by_readiness, by_leaving = (
            np.argsort(ready, kind="stable"),
            np.argsort(leaves, kind="stable"),
        )
        if not balances:
            formed = zip(self.ending[by_readiness], self.starting[by_leaving][stock:], strict=False)
            return [(int(ends), int(starts), 0) for ends, starts in formed]
        later, position = np.divmod(np.arange(len(leaves)) + stock, len(leaves))
        ending, starting = self.ending[by_readiness], self.starting[by_leaving[position]]
        periods = later + self.time[arrival(ending)] // self.period
        periods -= self.time[departure(starting)] // self.period
        return list(
            zip(ending.tolist(), starting.tolist(), (periods * self.period).tolist(), strict=True)
        )

    def _stock(self, ready: Array, leaves: Array) -> int:
        """The trains that must stand there at first, if these become ready and those leave."""
        carried = 0
        if len(ready) == len(leaves):
            # Trains that are still turning as the period ends stand there as it begins.
            periods, ready = np.divmod(ready, self.period)
            carried = int(periods.sum())
        come = np.searchsorted(np.sort(ready), np.sort(leaves), "right")
        return carried + int((np.arange(1, len(leaves) + 1) - come).max(initial=0))

    def _has_spares(self, stock: int, arrives: Array, leaves: Array) -> bool:
        gone = np.searchsorted(np.sort(leaves), np.sort(arrives), "right")
        most = stock + (np.arange(1, len(arrives) + 1) - gone).max(initial=0)
        platforms = self.journeys.railway.layout.platforms[self.station]
        return most <= platforms and _never_pauses(self.journeys, self.time)

    def _touching(self, cleared: Array, brought: Array, least: Array | int) -> list[_Turn]:
        """Pairs whose holds on a track would meet, the departure `least` or more after the arrival.

        An ending train holds its track until `cleared`, and a starting one from `brought`.
        """
        time, period = self.time, self.period
        count = len(self.starting)
        leaves = time[departure(self.starting)]
        order = np.argsort(leaves % period, kind="stable")
        ready = time[arrival(self.ending)] + least
        next_leaving = np.searchsorted(leaves[order] % period, ready % period)
        free_at = cleared + self.journeys.railway.reoccupation[self.station]
        reach = int((leaves - brought).max(initial=0))
        pairs: dict[int, _Turn] = {}
        for index in np.argsort(ready % period, kind="stable").tolist():
            for position in range(next_leaving[index], next_leaving[index] + count):
                other = int(order[position % count])
                shift = int(-((leaves[other] - ready[index]) // period) * period)
                if leaves[other] + shift - reach > free_at[index]:
                    break
                if other not in pairs and brought[other] + shift <= free_at[index]:
                    pairs[other] = int(self.ending[index]), int(self.starting[other]), shift
                    break
        return list(pairs.values())

    def _unpaired(self, pairs: list[_Turn]) -> tuple[Array, Array]:
        paired = [visit for ends, starts, _ in pairs for visit in (ends, starts)]
        ending, starting = self.ending, self.starting
        return ending[~np.isin(ending, paired)], starting[~np.isin(starting, paired)]


def _turn(ends: int, starts: int, shift: int) -> _Stay:
    return arrival(ends), departure(starts), 0, shift, True


def _never_pauses(journeys: Journeys, time: Array) -> bool:
    """Whether some train is on its way at every moment of the period."""
    starts = time[departure(journeys.first)]
    lasts = time[arrival(journeys.last)] - starts
    order = np.argsort(starts % journeys.period)
    starts = starts[order] % journeys.period
    ends = starts + lasts[order]
    covered = np.maximum.accumulate(np.append(ends.max() - journeys.period, ends[:-1]))
    return bool((covered >= starts).all())
