"""On which days a feed's services run."""

import datetime
import re
from collections import Counter, defaultdict

import numpy as np

from railcap_cli.errors import quoted, refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.feeds.gtfs.tables import Feed
from railcap_cli.text import plain

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SEARCHED_DAYS = 20 * 366


def parse_date(text: str) -> datetime.date:
    """`20170726` or `2017-07-26`."""
    match = re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)|(\d{4})[-/.](\d\d?)[-/.](\d\d?)", plain(text), re.ASCII
    )
    try:
        year, month, day = (int(part) for part in (match.groups() if match else ()) if part)
        return datetime.date(year, month, day)
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not a date. Write year, month and day: 2017-07-26."
        ) from None


class Calendar:
    """Days are ordinals, as `date.toordinal` gives them."""

    def __init__(self, feed: Feed) -> None:
        if not {"calendar.txt", "calendar_dates.txt"} & feed.members.keys():
            raise refuse(
                "it has neither calendar.txt nor calendar_dates.txt",
                "A GTFS feed needs one.",
                feed.source,
            )
        self.weekly: dict[str, list[tuple[int, int, Array]]] = defaultdict(list)
        self.exceptions: dict[str, dict[int, bool]] = defaultdict(dict)
        table, line = "calendar.txt", 0
        try:
            for line, (service, start, end, *days) in feed.rows(  # noqa: B007
                table, ("service_id", "start_date", "end_date", *_WEEK), required=False
            ):
                runs = np.array([_one_of(day or "0", "0", "1") == "1" for day in days])
                self.weekly[service].append(
                    (parse_date(start).toordinal(), parse_date(end).toordinal(), runs)
                )
            table = "calendar_dates.txt"
            for line, (service, date, kind) in feed.rows(  # noqa: B007
                table, ("service_id", "date", "exception_type"), required=False
            ):
                self.exceptions[service][parse_date(date).toordinal()] = (
                    _one_of(kind, "1", "2") == "1"
                )
        except ValueError as error:
            raise refuse(str(error), source=feed.place(table), line=line) from None

    def runs(self, service: str, first: int, count: int = 1) -> Array:
        """For each of `count` days from `first`: whether the service runs."""
        days, runs = np.arange(first, first + count), np.zeros(count, dtype=bool)
        for start, end, weekdays in self.weekly.get(service, ()):
            runs |= (start <= days) & (days <= end) & weekdays[(days - 1) % 7]
        for day, added in self.exceptions.get(service, {}).items():
            if first <= day < first + count:
                runs[day - first] = added
        return runs

    def trips_by_day(self, trips: Counter[str]) -> tuple[Array, Array]:
        """From the number of trips of each service: the days with any, and the trips on each."""
        ends = [day for service in trips for day in self.exceptions.get(service, ())]
        ends += [
            day for service in trips for weeks in self.weekly.get(service, ()) for day in weeks[:2]
        ]
        starts = [weeks[0] for service in trips for weeks in self.weekly.get(service, ())]
        first = max(min(ends, default=1), max(starts, default=1) - _SEARCHED_DAYS // 2)
        count = min(max(ends, default=1) - first + 1, _SEARCHED_DAYS)
        total = np.zeros(max(count, 0), dtype=int)
        for service, number in trips.items():
            total += number * self.runs(service, first, len(total))
        return first + np.flatnonzero(total), total[total > 0]


def _one_of(text: str, *choices: str) -> str:
    if text.removesuffix(".0") not in choices:
        raise ValueError(f"{quoted(text)} is not allowed here. Write {' or '.join(choices)}.")
    return text.removesuffix(".0")


def busiest_weekday(days: Array, trips: Array) -> int:
    """The first of the weekdays with the most trips, or of all days if it runs on no weekday."""
    weekday = (days - 1) % 7 < 5
    return int(days[(trips * weekday if weekday.any() else trips).argmax()])
