"""From a service to a line on which it runs without conflict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from railcap_cli.checking.finding import ERROR, Finding
from railcap_cli.errors import refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference import run_times, separations
from railcap_cli.importing.inference.classes import group_trains
from railcap_cli.importing.inference.inferred import Inferred
from railcap_cli.importing.inference.layout import Layout, infer_layout
from railcap_cli.importing.inference.table import ROUNDING_S, Table
from railcap_cli.importing.names import distinct
from railcap_cli.importing.service import Service
from railcap_cli.line.model import Line, Track
from railcap_cli.line.reader import parse_line
from railcap_cli.line.writer import dump
from railcap_cli.studies.capacity.result import Capacity
from railcap_cli.studies.capacity.study import study_capacity
from railcap_cli.studies.check import Check, Policy, study_check
from railcap_cli.timetable.model import Timetable

_MOST_ROUNDS = 12
_MOST_SIDINGS = 20


@dataclass(frozen=True)
class Imported:
    service: Service
    inferred: Inferred
    line: Line
    line_text: str
    timetable: Timetable
    capacity: Capacity
    check: Check
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def study_import(service: Service, source: str, track: Track | None = None) -> Imported:
    added = np.zeros(len(service.stations), dtype=bool)
    for attempt in range(3):
        service, table, notes = _usable_table(service, source)
        inferred, train_class = _infer(table, track, added, notes)
        if not inferred.layout.unplaced or attempt == 2:
            break
        service, added = _with_passing_places(service, added, inferred.layout.unplaced)
    timetable = table.timetable(train_class, "timetable.csv")
    # What still conflicts shows a track that crossings and overtakes alone did not.
    for _ in range(_MOST_ROUNDS):
        check = study_check(parse_line(dump(inferred.values())), timetable, policy=Policy())
        errors = [finding for finding in check.findings if finding.severity == ERROR]
        if not _make_room(inferred.layout, table, errors):
            break
    inferred.gaps = check.gaps
    text = dump(inferred.values(), _heading(service))
    line = parse_line(text)
    check = study_check(line, timetable, policy=Policy())
    warnings = (*service.warnings, *_warnings(inferred.layout, check))
    return Imported(
        service,
        inferred,
        line,
        text,
        timetable,
        study_capacity(line),
        check,
        (*service.notes, *notes),
        warnings,
    )


def _usable_table(service: Service, source: str) -> tuple[Service, Table, list[str]]:
    """The service's times, less those that no two-track line could show."""
    while True:
        table, notes = Table(service), []
        legs = table.legs()
        instant = np.zeros(table.stops.shape, dtype=bool)
        for train, *ends in zip(*(column[legs.seconds <= 0] for column in legs[:3]), strict=True):
            instant[train, ends[bool(table.inside[train, ends[1]])]] = True
        if blanked := table.blank(instant):
            notes.append(f"Times left blank because they repeat the next station's: {blanked}.")
        blanked = 0
        while count := table.blank(crowded := _side_by_side(table)):
            blanked += count
        if blanked:
            notes.append(f"Times left blank because the train runs beside another: {blanked}.")
        if not crowded.any():
            return service, table, notes
        # A train's ends must keep their times, so it has to end a station sooner.
        shorter = replace(
            service, trips=[], left_out=service.left_out.copy(), notes=list(service.notes)
        )
        for trip, cut in zip(service.trips, crowded, strict=True):
            calls = [call for call in trip.calls if not cut[call.station]]
            if len(calls) > 1:
                shorter.add(replace(trip, calls=calls))
            else:
                shorter.left_out["run beside another train from end to end"] += 1
        shorter.notes.append(
            f"{crowded.sum()} first or last calls made beside another train were left out."
        )
        if not shorter.trips:
            raise refuse("every train runs beside another", "Choose one --route.", source)
        service = shorter


def _side_by_side(table: Table) -> Array:
    gaps = (separations.following_gaps(table, times) for times in (table.arrival, table.departure))
    return np.minimum(*gaps) < separations.SIDE_BY_SIDE_S


def _infer(
    table: Table, track: Track | None, added: Array, notes: list[str]
) -> tuple[Inferred, Array]:
    legs = table.legs()
    profile = run_times.usual_profile(table, legs)
    groups = group_trains(table, legs, profile)
    train_class = np.zeros(len(table.is_up), dtype=int)
    for index, group in enumerate(groups):
        train_class[group.members] = index
    # A time from departure to departure holds a stop, and may hold a wait that every train makes.
    least = run_times.least_runs(table, legs, train_class, profile).min(axis=0)[train_class]
    untimed = np.isnan(table.arrival) & table.stops
    stop = np.where(table.is_up[:, None], untimed[:, :-1], untimed[:, 1:])
    bounds = table.bounds(np.where(stop, np.maximum(least - ROUNDING_S, least / 2), least))
    layout = infer_layout(table, bounds, profile, track, added)

    arrival_by = np.where(table.inside, np.maximum(layout.arrival_by, bounds.first_in), np.nan)
    sooner = table.has_one_time & (arrival_by < table.arrival)
    table.arrival[sooner] = np.nan
    if sooner.any():
        notes.append(
            f"Arrivals left blank because the train must have come sooner: {sooner.sum()}."
        )
    if blanked := table.blank(layout.doubtful):
        notes.append(f"Times left blank because they miss a crossing by a minute: {blanked}.")
    legs = table.legs(
        np.where(np.isnan(table.arrival) & ~layout.doubtful, arrival_by, table.arrival)
    )
    runs = run_times.least_runs(table, legs, train_class, profile)
    supplements = run_times.supplements(table, legs, train_class, runs)
    dwells = run_times.least_dwells(table, train_class)
    return Inferred(table, groups, layout, runs, supplements, dwells, added), train_class


def _with_passing_places(service: Service, added: Array, links: set[int]) -> tuple[Service, Array]:
    """A new station in the middle of each of these links."""
    after, names = np.array(sorted(links)) + 1, service.stations
    number = (
        np.arange(len(names)) + np.searchsorted(after, np.arange(len(names)), "right")
    ).tolist()
    new = [f"{names[i - 1][:80]} / {names[i][:80]} passing place" for i in after]
    km = (
        service.km
        and np.insert(
            service.km, after, [(service.km[i - 1] + service.km[i]) / 2 for i in after]
        ).tolist()
    )
    trips = [
        replace(t, calls=[c._replace(station=number[c.station]) for c in t.calls])
        for t in service.trips
    ]
    stations = distinct(np.insert(np.array(names, dtype=object), after, new))
    return replace(service, stations=stations, km=km, trips=trips), np.insert(added, after, True)


def _make_room(layout: Layout, table: Table, errors: list[Finding]) -> bool:
    """Give each station that the errors point to one more track. False if there is none."""
    is_up = {trip.name: not trip.is_down for trip in table.service.trips}
    needs: dict[tuple[int, str, bool], int] = {}
    for finding in errors:
        if finding.rule in ("sidings", "overtake", "opposing"):
            station = min(max(sum(finding.stations) // 2, 1), len(layout.tracks) - 1)
            key = station, finding.rule, is_up[finding.trains[-1]]
            needs[key] = needs.get(key, 0) + 1
    before = [(layout.loop(i), use.sidings) for i, use in enumerate(layout.stations)]
    for (station, rule, up), count in needs.items():
        use, (loop, sidings) = layout.stations[station], before[station]
        has_siding = (
            loop != "none"
            if layout.is_single(station)
            else loop in ("separate", ("down", "up")[up])
        )
        if rule == "sidings" and has_siding:
            use.sidings = min(sidings + 1, _MOST_SIDINGS)
        use.seen["crowded arrival"] += count
        use.crossed, use.overtaken = True, use.overtaken or rule == "overtake"
        use.ways |= {up} if rule != "opposing" else set()
    return before != [(layout.loop(i), use.sidings) for i, use in enumerate(layout.stations)]


def _heading(service: Service) -> list[str]:
    return [
        f"Inferred by `railcap import` from a timetable: {service.origin}.",
        "Each comment gives the evidence for a guess. Correct whatever you know better.",
        "Loops that no train uses cannot be seen, so capacity may be understated.",
        "`run` and `dwell` are the least seen; a class's `supplement` is what it usually "
        "adds to `run`.",
        *service.notes,
    ]


def _warnings(layout: Layout, check: Check) -> Iterator[str]:
    if layout.is_guess:
        yield "Too few trains meet to tell single track from double. If you know, pass --track."
    if layout.looks_quadruple:
        yield (
            f"{layout.looks_quadruple} trains are overtaken without waiting, which suggests four "
            "tracks. railcap models two, so capacity is understated: import the trains of one "
            "pair of tracks with --route."
        )
    if errors := check.count(ERROR):
        yield (
            f"The timetable has {errors} conflicts that this line does not explain: see "
            "`railcap check`."
        )
