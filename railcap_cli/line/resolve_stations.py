"""From a file's `stations` to stations and tracks, refusing keys that contradict each other."""

from itertools import pairwise

from railcap_cli.line.draft import KeyPath
from railcap_cli.line.model import Loop, Station, Track
from railcap_cli.line.names import Lookup
from railcap_cli.line.rush_spec import StationPeak
from railcap_cli.line.spec import STRETCH_KEYS, StationSpec

_SINGLE_LOOPS: tuple[Loop, ...] = ("none", "crossing", "shared")
_DOUBLE_LOOPS: tuple[Loop, ...] = ("none", "separate", "shared", "down", "up")


def resolve_tracks(file: Lookup) -> tuple[Track, ...]:
    """The track of each link."""
    spec = file.spec
    given = [station.track or spec.track for station in spec.stations[1:]]
    if None in given:
        remedy = "Add `track: double` or `track: single`."
        file.report((), "the key 'track' is missing", remedy, ("track",))
        file.broken.add(("track",))
    for key in STRETCH_KEYS:
        # One that only repeats the second station's, as a merged anchor does, is harmless.
        first, second = (getattr(station, key) for station in spec.stations[:2])
        if first not in (None, second, given[0]):
            cause = f"`{key}` describes the stretch from the previous station; the first has none"
            file.report(("stations", 0, key), cause, "Put it on the station at the far end.")
    return tuple(track or "double" for track in given)


def resolve_stations(file: Lookup, tracks: tuple[Track, ...]) -> tuple[Station, ...]:
    _check_kilometres(file)
    return tuple(_Station(file, index, tracks).resolved() for index in range(len(tracks) + 1))


def _check_kilometres(file: Lookup) -> None:
    posts = [(i, item.km) for i, item in enumerate(file.spec.stations) if item.km is not None]
    steps = [(index, after - before) for (_, before), (index, after) in pairwise(posts)]
    rising = 2 * sum(step > 0 for _, step in steps) >= len(steps)
    for index, step in steps:
        if step == 0 or (step > 0) != rising:
            name = file.stations.names[index]
            cause = f"the km of {name} does not {'rise' if rising else 'fall'} like the others"
            remedy = "List the stations in order, each at its own kilometre post."
            file.report(("stations", index, "km"), cause, remedy)


class _Station:
    def __init__(self, file: Lookup, index: int, tracks: tuple[Track, ...]) -> None:
        self.file = file
        self.index = index
        self.item = file.spec.stations[index]
        self.beside = tracks[max(index - 1, 0) : index + 1]
        self.is_end = len(self.beside) == 1

    def resolved(self) -> Station:
        item = self.item
        loop = self.loop()
        self.check_platforms()
        has_stretch = self.index > 0
        is_unsure = has_stretch and item.unsure != self.beside[0]
        reoccupation = (
            self.file.spec.reoccupation if item.reoccupation is None else item.reoccupation
        )
        return Station(
            name=item.name,
            km=item.km,
            loop=loop,
            sidings=item.sidings,
            upgrade_cost=item.upgrade_cost,
            peak=_peak_at(item),
            headway=item.headway if has_stretch else None,
            unsure=item.unsure if is_unsure else None,
            reoccupation=reoccupation,
            crossovers=item.crossovers and self.may_have_crossovers(),
            overtaking=self.overtaking(),
            length=item.length,
            platforms=item.platforms,
            turnaround=item.turnaround,
            stabling=item.stabling,
        )

    def report(self, key: str, cause: str, remedy: str, *unless: KeyPath) -> None:
        self.file.report(("stations", self.index, key), cause, remedy, *unless)

    def warn(self, text: str) -> None:
        self.file.draft.warnings.append(text)

    def misfit(self, key: str, cause: str, remedy: str, instead: str) -> None:
        """Report a key that does not fit the track, or only warn if an option changed the track."""
        if self.file.draft.track_changed:
            self.warn(f"{cause[0].upper()}{cause[1:]}; taken as '{instead}'.")
        else:
            own_tracks = (("stations", self.index + step, "track") for step in (0, 1))
            self.report(key, cause, remedy, ("track",), *own_tracks)

    def loop(self) -> Loop:
        name, loop = self.item.name, self.item.loop
        if loop == "none":
            if self.item.sidings > 1:
                self.warn(f"{name} has sidings but no loop, so they are unused.")
            return loop
        if self.is_end:
            self.warn(
                f"{name} is an end of the line, where `loop` does nothing. "
                "Give its tracks as `platforms`."
            )
        is_single = [track == "single" for track in self.beside]
        fitting = _SINGLE_LOOPS if all(is_single) else _DOUBLE_LOOPS
        if loop in fitting or any(is_single) != all(is_single):
            return loop
        instead: Loop = "shared" if all(is_single) else "none"
        cause = f"a loop of type '{loop}' does not fit the {self.beside[0]} track at {name}"
        self.misfit("loop", cause, f"Choose from {', '.join(fitting)}.", instead)
        return instead

    def may_have_crossovers(self) -> bool:
        if "quad" not in self.beside:
            cause = (
                f"`crossovers` joins fast and slow tracks, and {self.item.name} has no four tracks"
            )
            self.misfit("crossovers", cause, "Remove it, or give `track: quad`.", "false")
        return "quad" in self.beside

    def overtaking(self) -> bool:
        name, loop = self.item.name, self.item.loop
        loop_key = ("stations", self.index, "loop")
        if self.item.overtaking and loop == "none":
            cause = f"`overtaking` needs a loop, and {name} has none"
            self.report("overtaking", cause, "Add a `loop`, or remove it.", loop_key)
        elif self.item.overtaking is False and loop not in ("none", "crossing"):
            cause = f"the '{loop}' loop at {name} always allows overtaking"
            self.report("overtaking", cause, "Remove the key, or change the `loop`.")
        return bool(self.item.overtaking) and loop == "crossing"

    def check_platforms(self) -> None:
        item = self.item
        if item.platforms == 0 and self.is_end:
            cause = f"{item.name} is an end of the line, so it needs a platform"
            self.report("platforms", cause, "Give 1 or more, or remove the key for no limit.")
        if item.stabling and item.platforms is None:
            self.warn(f"{item.name} has `stabling` but no `platforms`, so it changes nothing.")


def _peak_at(item: StationSpec) -> StationPeak | None:
    """A station's own peak dwell, given either directly or in a `peak` block."""
    if item.peak is None and item.scheduled_dwell is item.dwell_mean is item.dwell_sd is None:
        return None
    given = {
        key: value
        for block in (item, item.peak)
        for key in StationPeak.model_fields
        if (value := getattr(block, key, None)) is not None
    }
    return StationPeak.model_construct(**given)
