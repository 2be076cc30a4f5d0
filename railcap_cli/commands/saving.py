"""Saving a command's files, and telling the user what became of the old ones."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from railcap_cli.commands import output
from railcap_cli.files import check_writable, write_files
from railcap_cli.line.draft import Draft
from railcap_cli.line.model import Line
from railcap_cli.timetable.model import Timetable


def save(contents: Mapping[str, str | bytes], inputs: Sequence[str]) -> None:
    """Write files whole, never over an input, and say where any of the user's own were kept."""
    backups = write_files({Path(path): content for path, content in contents.items()}, inputs)
    for path, backup in backups.items():
        output.tell(f"kept the old {path} as {backup}")


def save_timetable(
    path: str,
    timetable: Timetable,
    line: Line,
    inputs: Sequence[str],
    original: Timetable | None = None,
    force: bool = True,
) -> None:
    """Write a timetable, with the other columns of `original` or of the file that it came from.

    A command that has `--force` passes it on.
    """
    from railcap_cli.render.timetable import timetable_file

    check_writable(path, inputs, force)
    file = timetable_file(path, timetable, line, original)
    save({path: file.content}, inputs)
    output.tell(f"wrote {path}")
    output.warn(file.notes)


def save_line(path: str, draft: Draft, rebuilt: Line, source: str) -> None:
    """Write the line file that `draft` was read from, with some of its stations rebuilt."""
    from railcap_cli.line.writer import rebuilt_text

    text, kept_comments = rebuilt_text(draft, rebuilt, path)
    save({path: text}, [source])
    output.tell(f"wrote {path}" + ", without the original's comments" * (not kept_comments))
