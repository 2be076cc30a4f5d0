"""Reading a feed of either format, told by its content."""

import os

from railcap_cli.errors import refuse
from railcap_cli.files import MEGABYTE, STDIN, read_bytes, source_name
from railcap_cli.importing.feeds.gtfs.reader import read_gtfs
from railcap_cli.importing.feeds.gtfs.tables import Feed
from railcap_cli.importing.feeds.oudia import read_oudia
from railcap_cli.importing.service import Request, Service
from railcap_cli.text import encoding_of

MAX_IN_MEMORY = 50 * MEGABYTE
"""For an OuDia file, or a zip on stdin."""


def read_feed(path: str, request: Request) -> Service:
    source = source_name(path)
    if path != STDIN and (os.path.isdir(path) or _is_zip_file(path)):
        return read_gtfs(Feed(path), request)
    data = read_bytes(path, MAX_IN_MEMORY)
    if data.startswith(b"PK"):
        return read_gtfs(Feed(source, data), request)
    head = data[:2000].decode(encoding_of(data), "ignore")
    if "FileType=OuDia" not in head.replace(" ", "") and "Rosen." not in head:
        cause = (
            "the zip is damaged"
            if path.lower().endswith(".zip")
            else "this is neither a zip nor an OuDia file"
        )
        raise refuse(
            cause, "Give a GTFS feed, as a zip or a folder, or a .oud or .oud2 file.", source
        )
    return read_oudia(data, source, request)


def _is_zip_file(path: str) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        return file.read(2) == b"PK"
