"""A line inferred from a feed, with its capacity and the proof that the feed's trains fit it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from railcap_cli.checking.compression import Occupancy, busiest
from railcap_cli.importing.inference.evidence import gather_evidence
from railcap_cli.importing.inference.infer import Inference, infer
from railcap_cli.importing.inference.line_file import LineFile
from railcap_cli.importing.known_tracks import KnownTrack, tracks_by_link
from railcap_cli.importing.service import Service
from railcap_cli.line.model import Line
from railcap_cli.line.writer import Commented
from railcap_cli.operations.verdict import broken_at
from railcap_cli.studies.capacity.result import Capacity
from railcap_cli.studies.concessions import capacity_for_what_runs, is_over, may_be_double
from railcap_cli.studies.traffic import gap_pattern
from railcap_cli.timetable.regularity import Regularity


@dataclass(frozen=True)
class Imported:
    service: Service
    inference: Inference
    line: Line
    line_text: str
    capacity: Capacity
    busiest: Occupancy
    """The section with the fullest hour."""
    errors: int
    """The breaches of the rules that are left with the missing times filled in."""
    warnings: tuple[str, ...]


def study_import(service: Service, source: str, tracks: Iterable[KnownTrack] = ()) -> Imported:
    evidence = gather_evidence(service, tracks_by_link(tracks, service, source))
    busy: set[int] = set()
    while True:
        inference = infer(evidence, busy)
        file = inference.file
        if gaps := gap_pattern(inference.witness):
            file.pattern = _pattern(gaps)
        if "buffer" in file.figures and file.pattern.value == "random":
            file.pattern = Commented("regular", "trains follow too closely to be at random")
        capacity = capacity_for_what_runs(inference)
        if not (too_busy := _unsure_bottleneck(file, capacity) - busy):
            break
        busy |= too_busy
    breaches = broken_at(inference.witness.rules, inference.witness.time)
    errors = sum(map(len, breaches.values()))
    return Imported(
        service=service,
        inference=inference,
        line=capacity.line,
        line_text=file.text(),
        capacity=capacity,
        busiest=busiest(inference.witness),
        errors=errors,
        warnings=(*service.warnings, *_warnings(errors, capacity)),
    )


def _pattern(gaps: Regularity) -> Commented:
    evidence = f"neighbouring gaps differ by {gaps.unevenness:.2f} (random is 1)"
    if gaps.hourly > 0:
        evidence += f"; {gaps.hourly:.0%} of trains repeat an hour later"
    return Commented(gaps.pattern, evidence)


def _unsure_bottleneck(file: LineFile, capacity: Capacity) -> set[int]:
    """Return the feed's links that may be double, where the line is over its capacity."""
    if not (is_over(capacity) and capacity.binding):
        return set()
    return set(file.corridor.feed_link[may_be_double(capacity, capacity.binding)].tolist())


def _warnings(errors: int, capacity: Capacity) -> Iterator[str]:
    if errors:
        yield (
            f"The timetable has {errors} conflicts that this line does not explain: see "
            "`railcap check`."
        )
    if is_over(capacity):
        yield "More trains run than the formulas allow this line, so its capacity is understated."
