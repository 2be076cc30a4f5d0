"""The binding limit in words, and its formula with the line's own numbers to check by hand."""

from railcap_cli.studies.capacity.result import Explanation
from railcap_cli.studies.limits.entry import given
from railcap_cli.studies.limits.rows import BoundRows, LimitRows, SectionRows
from railcap_cli.studies.limits.worked import WorkedLine


def explain(worked: WorkedLine, rows: LimitRows, place: int) -> Explanation:
    if isinstance(rows, BoundRows):
        return _of_bound(rows, place)
    assert isinstance(rows, SectionRows)
    entry, batch = rows.entry, worked.alone(rows, place)
    line_trains = float(rows.line_trains[0, place])
    trains = line_trains * float(batch.mix.fraction[0])
    day = float(batch.day[0, 0])
    cause = entry.cause.format(interval=duration_words(day / max(trains, 1e-9)))
    lines = [*entry.working(batch, trains), *_result(trains, day, line_trains)]
    return Explanation(cause, entry.source, tuple(lines))


def _of_bound(rows: BoundRows, place: int) -> Explanation:
    bound = rows.bound
    held, tracks, day, fraction = rows.term.at(place)
    line_trains = float(rows.line_trains[0, place])
    lines = (
        "N = P·tracks/held",
        f"  held: {bound.held}",
        given({"tracks": tracks, "held": held}),
        *_result(line_trains * fraction, day, line_trains),
    )
    cause = bound.cause.format(held=duration_words(held), tracks=_track_words(tracks))
    return Explanation(cause, bound.source, lines)


def _result(trains: float, day_min: float, line_trains: float) -> list[str]:
    lines = [f"N = {trains:.2f} trains a day each way, with P = {day_min:g} min"]
    if line_trains > trains * (1 + 1e-9):
        lines.append(
            f"These are {trains / line_trains:.1%} of all trains: {line_trains:.2f} in all"
        )
    return lines


def duration_words(minutes: float) -> str:
    return f"{minutes * 60:.3g} s" if minutes < 2 else f"{round(minutes, 1):g} min"


def _track_words(tracks: float) -> str:
    return {0.5: "half of one track", 1: "one track"}.get(tracks, f"{tracks:g} tracks")
