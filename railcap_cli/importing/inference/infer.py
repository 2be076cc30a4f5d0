"""From a feed's service to a line, and a timetable that runs on it without conflict."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference import separations, witness
from railcap_cli.importing.inference.changes import Change, kept_times, list_changes
from railcap_cli.importing.inference.classes import describe
from railcap_cli.importing.inference.evidence import Evidence
from railcap_cli.importing.inference.four_tracks import lanes_by_class
from railcap_cli.importing.inference.line_file import LineFile
from railcap_cli.importing.inference.loops import station_uses
from railcap_cli.importing.inference.reading import Reading, read
from railcap_cli.importing.inference.table import Times
from railcap_cli.importing.inference.termini import Ends, add_termini
from railcap_cli.importing.inference.tracks import Stretch, is_track
from railcap_cli.line.writer import Commented
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.timed import Timed, lay
from railcap_cli.operations.verdict import broken_rules
from railcap_cli.timetable.model import Timetable

_A_FEW_TRAINS = 10
_A_FEW_SHARE = 0.05
_MOST_ROUNDS_OF_TRACKS = 20


@dataclass(frozen=True)
class Inference:
    file: LineFile
    timetable: Timetable
    """The calls that the feed lists, with its times where they can be kept."""
    witness: Timed
    """The same trains with a time at every station, at which they keep every rule."""
    changes: list[Change]
    early_arrivals: int
    """The arrivals left blank because they only repeat the departure of a train that waits."""
    handover_s: float

    @property
    def changed_trains(self) -> int:
        return len({change.train for change in self.changes})


def infer(evidence: Evidence, busy: Collection[int] = ()) -> Inference:
    """Infer the line.

    The `busy` links carry too many trains for their cautious reading, and get the other.
    """
    run_times, profile, abreast, _ = evidence
    train_class = run_times.train_class
    stretches = list(evidence.stretches)
    while True:
        for link in busy:
            stretches[link] = stretches[link].other_reading()
        lanes = lanes_by_class(abreast, train_class, is_track(stretches, "quad"))
        reading = read(run_times, profile, stretches, lanes)
        busy = [link for link in reading.disproved() if stretches[link].other == "double"]
        if not busy:
            return _with_few_changes(reading, stretches, lanes)


def _with_few_changes(reading: Reading, stretches: list[Stretch], lanes: Array) -> Inference:
    """Ease the headway if that spares a long queue of trains from being moved."""
    inference = _write(reading, stretches, lanes)
    allowed = max(_A_FEW_TRAINS, _A_FEW_SHARE * len(inference.timetable.names))
    for headways in reading.headways.eased():
        if inference.changed_trains <= allowed:
            break
        eased = _write(replace(reading, headways=headways), stretches, lanes)
        if 2 * eased.changed_trains <= inference.changed_trains:
            inference = eased
    return inference


def _write(reading: Reading, stretches: list[Stretch], lanes: Array) -> Inference:
    run_times = reading.run_times
    table = run_times.table
    train_class = run_times.train_class
    tracks = reading.tracks
    estimate = reading.estimate
    figures = reading.headways.with_buffer()
    handover_s = separations.least_handover(reading.handovers)
    if tracks.is_single.any() and (clearance := separations.clearance(table, handover_s)):
        figures["clearance"] = clearance
    file = LineFile(
        corridor=reading.corridor,
        stretches=stretches,
        groups=describe(table, train_class),
        lanes=lanes,
        supplements=run_times.supplements(estimate),
        least_supplements=run_times.least_supplements(),
        run_times=run_times,
        uses=station_uses(table, tracks, estimate),
        figures=figures,
        pattern=Commented("random", "assumed: too few trains to tell"),
    )
    add_termini(table, file.uses)
    legal = _settle(file, estimate)
    possible = witness.times_of(legal, table.stops.shape)
    kept = kept_times(table, possible)
    return Inference(
        file=file,
        timetable=table.timetable(train_class, kept),
        witness=legal,
        changes=list_changes(run_times, possible),
        early_arrivals=int((table.is_repeated & (possible.arrival < table.arrival)).sum()),
        handover_s=handover_s,
    )


def _settle(file: LineFile, estimate: Times) -> Timed:
    """Find legal times for the trains, and give each station the tracks that those need."""
    timetable = file.table.timetable(file.run_times.train_class, kept_times(file.table, estimate))

    def laid() -> Timed:
        return lay(timetable, Railway(file.line()))

    legal = witness.find_witness(laid(), estimate)
    for _ in range(_MOST_ROUNDS_OF_TRACKS):
        if not _make_room(file, list(witness.crowding(legal))):
            break
        legal = laid().at(legal.time)
    for station, use in enumerate(file.uses):
        if use.platforms is not None and (ends := Ends(file.table, station)).all_turn:
            platforms = max(use.platforms, ends.most_at_once)
            file.uses[station] = replace(use, stabling=False, platforms=platforms)
            tried = laid().at(legal.time)
            if broken_rules(tried.rules, tried.time):
                file.uses[station] = use
    return legal


def _make_room(file: LineFile, crowded: list[witness.Crowding]) -> bool:
    """Give each crowded station one more track. Return whether there was any."""
    for station in {crowding.station for crowding in crowded}:
        use = file.uses[station]
        own = [crowding for crowding in crowded if crowding.station == station]
        if through := [crowding for crowding in own if not crowding.has_ends]:
            use.seen["crowded arrival"] += len(through)
            for way in {0} if use.within_single else {crowding.way for crowding in through}:
                use.add_track(way)
        else:
            use.add_platform()
    return bool(crowded)
