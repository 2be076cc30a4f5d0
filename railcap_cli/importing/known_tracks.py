"""The tracks that the user knows, from `--track`."""

import re
from collections.abc import Iterable
from typing import NamedTuple, cast, get_args

from railcap_cli.errors import quoted, refuse
from railcap_cli.importing.names import pick_one
from railcap_cli.importing.service import Service
from railcap_cli.line.model import Track
from railcap_cli.line.values import parse_keyword

_FORM = 'Write double for the whole line, or "Ash..Elm=double" for a stretch.'


class KnownTrack(NamedTuple):
    stretch: str
    """Two stations as `Ash..Elm`, or empty for the whole line."""
    track: Track


def parse_track(text: object) -> KnownTrack:
    stretch, equals, word = str(text).rpartition("=")
    if equals and ".." not in stretch:
        raise ValueError(f"{quoted(stretch)} is not two stations. {_FORM}")
    if not equals and ".." in word:
        raise ValueError(f"{quoted(word)} has no track. {_FORM}")
    return KnownTrack(stretch, cast(Track, parse_keyword(word, get_args(Track))))


def tracks_by_link(known: Iterable[KnownTrack], service: Service, source: str) -> dict[int, Track]:
    """Return the track of each link that is named. A stretch holds over the whole line."""
    tracks: dict[int, Track] = {}
    for stretch, track in sorted(known, key=lambda one: bool(one.stretch)):
        first, last = _ends(stretch, service, source) if stretch else (0, len(service.stations) - 1)
        tracks |= dict.fromkeys(range(first, last), track)
    return tracks


def _ends(stretch: str, service: Service, source: str) -> list[int]:
    """Return the two stations in order. A name may itself end in a dot, as in `Ash Jn...Elm`."""
    names = {number: [name] for number, name in enumerate(service.stations)}
    cuts = [found.start() for found in re.finditer(r"(?=\.\.)", stretch)]
    halves = [(stretch[:cut].strip(), stretch[cut + 2 :].strip()) for cut in cuts]
    words = max(reversed(halves), key=lambda pair: sum(word in service.stations for word in pair))
    ends = sorted(
        pick_one(word.removesuffix(service.suffix), names, "--track", source) for word in words
    )
    if ends[0] == ends[1]:
        raise refuse(f"--track {quoted(stretch)} names one station twice", _FORM, source)
    return ends
