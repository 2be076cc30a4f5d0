"""What a search may do at each station, and how it remembers what it did."""

from typing import NamedTuple, TypeVar

from railcap_cli.line.model import Station
from railcap_cli.studies.limits.working import Use

Key = TypeVar("Key")


class Choice(NamedTuple):
    use: Use
    cost: int
    station: Station
    """The station as it would have to be built."""


Menu = list[list[Choice]]
"""The choices at each station."""

Trail = tuple["Trail", int, Choice] | None
"""The choices made so far, latest first. A station left out is passed as cheaply as it can be."""

Path = tuple[int, Trail]
"""The cost so far, and the trail."""

Frontier = dict[Use, Path]
"""The cheapest path to each use of the station at which a stretch begins or ends."""


def keep_cheaper(paths: dict[Key, Path], key: Key, cost: int, trail: Trail) -> None:
    if key not in paths or cost < paths[key][0]:
        paths[key] = cost, trail
