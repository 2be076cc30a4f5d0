"""The tables of a GTFS feed, in a zip or a folder, read within limits."""

import csv
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from railcap_cli.errors import refuse
from railcap_cli.files import MEGABYTE
from railcap_cli.text import decode, encoding_of

MAX_STOP_TIMES = 2000 * MEGABYTE
MAX_TABLE = 200 * MEGABYTE
MAX_RATIO = 200
"""Real tables pack to no less than about a fiftieth of their size."""
_CHUNK = 1 << 19
_LONGEST_ROW = 100_000
_FETCH_AGAIN = "Download it again."
_READ_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    UnicodeError,
    OverflowError,
)


class Chunk(NamedTuple):
    """Whole rows of a large table."""

    text: str
    line: int
    done: float


class Feed:
    """A feed may be wrapped in folders; the shallowest one with stop times is taken."""

    def __init__(self, path: str, data: bytes | None = None) -> None:
        self.source, self.archive = path, None
        with self._guarded(""):
            if data is None and Path(path).is_dir():
                found = (p for depth in ("*", "*/*", "*/*/*") for p in Path(path).glob(depth))
                self.sizes = {
                    p.relative_to(path).as_posix(): p.stat().st_size for p in found if p.is_file()
                }
            else:
                self.archive = zipfile.ZipFile(path if data is None else io.BytesIO(data))
                self.sizes = {item.filename: item.file_size for item in self.archive.infolist()}
        paths = [PurePosixPath(name.replace("\\", "/").lower()) for name in self.sizes]
        homes = sorted(
            (len(p.parts), p.parent)
            for p in paths
            if p.name == "stop_times.txt" and "__macosx" not in p.parts
        )
        if not homes:
            raise refuse(
                "it has no table stop_times.txt", "Give a GTFS feed, or an OuDia file.", path
            )
        if len(homes) > 1 and homes[0][0] == homes[1][0]:
            raise refuse(
                f"it holds several feeds ({homes[0][1]}, {homes[1][1]})", "Give one of them.", path
            )
        self.members = {
            p.name: name
            for p, name in zip(paths, self.sizes, strict=True)
            if p.parent == homes[0][1]
        }
        for table in (
            "stops",
            "routes",
            "trips",
            "stop_times",
            "calendar",
            "calendar_dates",
            "frequencies",
        ):
            self._check_size(f"{table}.txt")

    def _check_size(self, table: str) -> None:
        member, limit = (
            self.members.get(table),
            MAX_STOP_TIMES if table == "stop_times.txt" else MAX_TABLE,
        )
        if member is None:
            return
        size = self.sizes[member]
        packed = self.archive.getinfo(member).compress_size if self.archive else size
        if size > limit or size > max(MAX_RATIO * packed, 20 * MEGABYTE):
            cause = (
                f"{table} unpacks to {size / MEGABYTE:,.0f} MB, past the limit of "
                f"{limit // MEGABYTE:,} MB "
                f"or {MAX_RATIO} times its packed size"
            )
            raise refuse(cause, "Cut the feed down to the routes that you need.", self.source)

    def place(self, table: str) -> str:
        return f"{self.source}/{table}"

    @contextmanager
    def _guarded(self, table: str) -> Iterator[None]:
        try:
            yield
        except csv.Error as error:
            raise refuse(
                f"this is not valid CSV ({error})", "Check its quotes.", self.place(table)
            ) from None
        except (*_READ_ERRORS, ValueError) as error:
            cause = f"{table or 'the zip'} is damaged or locked, and cannot be read ({error})"
            raise refuse(cause, _FETCH_AGAIN, self.source) from None

    def _open(self, table: str) -> IO[bytes]:
        if table not in self.members:
            raise refuse(f"it has no table {table}", "A GTFS feed needs one.", self.source)
        member = self.members[table]
        return self.archive.open(member) if self.archive else open(Path(self.source, member), "rb")

    def columns(
        self, table: str, header: Sequence[str], needed: Sequence[str], optional: Sequence[str]
    ) -> list[int]:
        """Each column's position; one past the last for an optional one that is absent."""
        names = [name.strip().lstrip("\ufeff").strip('"').lower() for name in header]
        if missing := [name for name in needed if name not in names]:
            remedy = "GTFS needs it, in a first row of names separated by commas."
            raise refuse(f"there is no column {missing[0]}", remedy, self.place(table), 1)
        return [names.index(name) if name in names else len(names) for name in (*needed, *optional)]

    def rows(
        self, table: str, needed: Sequence[str], optional: Sequence[str] = (), required: bool = True
    ) -> Iterator[tuple[int, list[str]]]:
        """A small table: each row's line, and its cells in the columns asked for."""
        if not required and table not in self.members:
            return
        with self._guarded(table):
            with self._open(table) as file:
                text = decode(file.read(MAX_TABLE), self.place(table))
            reader = csv.reader(io.StringIO(text), skipinitialspace=True)
            header = next(filter(any, reader), [])
            positions = self.columns(table, header, needed, optional) if header or required else []
            wanted, width = itemgetter(*positions, 0), len(header)
            for row in filter(any, reader):
                if len(row) != width:
                    row = (row + [""] * width)[:width]
                row.append("")
                yield reader.line_num, list(map(str.strip, wanted(row)[:-1]))

    def chunks(self, table: str) -> Iterator[Chunk]:
        """A large table: its header, and then its rows some thousands at a time."""
        with self._guarded(table):
            with self._open(table) as file:
                head = file.read(2 * _CHUNK)
            encoding = encoding_of(head[: head.rfind(b"\n") + 1] or head)
            with self._open(table) as file:
                stream = io.TextIOWrapper(file, encoding, errors="replace")
                size, line, text = max(self.sizes[self.members[table]], 1), 0, ""
                while not text.strip(", \n\ufeff") and (text := stream.readline(_LONGEST_ROW)):
                    line += 1
                yield Chunk(text, line, 0)
                line += 1
                while text := stream.read(_CHUNK):
                    text += (rest := stream.readline(_LONGEST_ROW))
                    if len(rest) == _LONGEST_ROW:
                        raise csv.Error(f"a row is longer than {_LONGEST_ROW:,} characters")
                    for _ in range(20 * ('"' in text)):
                        if text.count('"') % 2:
                            text += stream.readline(_LONGEST_ROW)
                        else:
                            break
                    yield Chunk(
                        text if text.endswith("\n") else f"{text}\n",
                        line,
                        min(file.tell() / size, 1),
                    )
                    line += text.count("\n")


def pick_cells(row: list[str], positions: Sequence[int], width: int) -> list[str]:
    width = min(width, len(row))
    return [row[position].strip() if position < width else "" for position in positions]
