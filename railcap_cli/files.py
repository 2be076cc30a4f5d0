"""Reading files within a size limit, and writing them whole or not at all."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from railcap_cli.errors import refuse

STDIN = "-"
MEGABYTE = 1_000_000


def source_name(path: str | Path) -> str:
    """What messages call a file."""
    return "<stdin>" if str(path) == STDIN else str(path)


def read_bytes(path: str | Path, limit: int) -> bytes:
    """The bytes of a file, or of standard input for `-`. More than `limit` is refused."""
    source = source_name(path)
    try:
        if str(path) == STDIN:
            data = sys.stdin.buffer.read(limit + 1) if sys.stdin else b""
        else:
            with open(path, "rb") as file:
                data = file.read(limit + 1)
    except FileNotFoundError:
        raise refuse("no such file", "Check the path.", source) from None
    except IsADirectoryError:
        raise refuse("this is a folder", "Name a file in it.", source) from None
    except (OSError, ValueError) as error:
        cause = f"cannot read it: {getattr(error, 'strerror', None) or error}"
        raise refuse(cause, "Check the path and its permissions.", source) from None
    if len(data) > limit:
        cause = f"the file is larger than the limit of {limit / MEGABYTE:g} MB"
        raise refuse(cause, "Check that it is the right file, or split it.", source)
    return data


def check_writable(path: str | Path, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse, before any long work, a path that cannot be written or is one of the inputs."""
    target = Path(path)
    if os.path.isdir(target):
        raise refuse("this is a folder", "Name a file to write.", str(path))
    if not os.path.isdir(target.parent):
        raise refuse("its folder does not exist", "Create the folder first.", str(path))
    if os.path.exists(target):
        if not target.is_file():
            raise refuse("this is not an ordinary file", "Name a file to write.", str(path))
        if any(_is_same_file(target, other) for other in inputs):
            raise refuse(
                "this is an input, which is never overwritten", "Choose another name.", str(path)
            )


def _is_same_file(target: Path, other: str | Path) -> bool:
    try:
        found = os.fstat(0) if str(other) == STDIN else os.stat(other)
    except OSError:
        return False
    return os.path.samestat(target.stat(), found)


def write_file(path: str | Path, content: str | bytes, inputs: Sequence[str | Path] = ()) -> None:
    """Write atomically, as UTF-8 if `content` is text, and never over one of `inputs`."""
    write_files({Path(path): content}, inputs)


def write_files(contents: Mapping[Path, str | bytes], inputs: Sequence[str | Path] = ()) -> None:
    """`write_file` for several. None takes its place until all have been written."""
    for path in contents:
        check_writable(path, inputs)
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            target = Path(os.path.realpath(path))
            draft = target.with_name(f".railcap-{os.urandom(6).hex()}.tmp")
            with open(draft, "xb") as file:
                drafts[draft] = target
                file.write(
                    content.encode(errors="replace") if isinstance(content, str) else content
                )
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
        for draft, path in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise refuse(
            f"cannot write it: {error.strerror}", "Choose another place.", str(path)
        ) from None
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
