"""Names for lines that are shown side by side."""

import os
from collections.abc import Sequence

from railcap_cli.line.model import Line


def told_apart(lines: Sequence[Line], longest: int) -> list[str]:
    """Return the lines' own names if they differ within `longest`, or else their files' names."""
    names = [line.name for line in lines]
    if _differ([name[: longest - 1] for name in names]):
        return names
    files = [line.source for line in lines]
    short = [os.path.basename(file) for file in files]
    tails = [file if len(file) < longest else f"…{file[2 - longest :]}" for file in files]
    for labels in (short, tails):
        if _differ([label[: longest - 1] for label in labels]):
            return labels
    return [f"{number}: {name}" for number, name in enumerate(short, start=1)]


def _differ(labels: Sequence[str]) -> bool:
    return len(set(labels)) == len(labels)
