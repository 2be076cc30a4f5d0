"""Users' text: decoding it, matching names in it, and showing it safely."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

from railcap_cli.errors import refuse

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAVE_AS_UTF8 = "Save it as UTF-8 text."
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_CONTROLS = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
# Bytes that begin a CP932 character and are also everyday CP1252: € … ‘ ’ “ ” • – — Š š Ž ž Œ œ
_WESTERN_LEADS = b"\x80\x85\x91\x92\x93\x94\x95\x96\x97\x8a\x9a\x8e\x9e\x8c\x9c"


def decode(data: bytes, source: str) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32, CP932 or CP1252, with `\\n` line ends."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = "the file is not in UTF-8, UTF-16, CP932 or CP1252, or mixes them"
        raise refuse(cause, _SAVE_AS_UTF8, source, line) from None
    if "\0" in text:
        raise refuse("this is not a text file", _SAVE_AS_UTF8, source)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    """The Python name of the encoding that `data` is most likely in; UTF-8 if none fits."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        if not _mostly_utf8(data):
            if _reads_as_japanese(data):
                return "cp932"
            if _reads_as_western(data):
                return "cp1252"
    return "utf-8"


def _mostly_utf8(data: bytes) -> bool:
    """A UTF-8 file with a few stray bytes must be reported, not read in another encoding."""
    text = data[:1_000_000].decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > 2 * broken


def _reads_as_western(data: bytes) -> bool:
    """Accents come singly or in pairs. Longer runs are some other script in its own code page."""
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", data[:200_000])]
    return 2 * sum(length for length in runs if length > 3) <= sum(runs)


def _reads_as_japanese(data: bytes) -> bool:
    """Tell CP932 from CP1252, by a vote of the runs of non-ASCII characters.

    Statistical detectors need more text than a few station names. Read as CP932, a Western
    accent becomes one rare kanji or half-width kana inside a Latin word.
    """
    try:
        text = data.decode("cp932")[:200_000]
    except UnicodeDecodeError:
        return False
    votes = 0
    for run in re.finditer("[^\x00-\x7f]+", text):
        leads = [char.encode("cp932", "replace")[0] for char in run.group()]
        common = sum(0x81 <= lead <= 0x9F for lead in leads)
        around = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        in_word = any(char.isalpha() for char in around)
        japanese = (
            (len(leads) > 2 and all(0xA6 <= lead <= 0xDF for lead in leads))
            or common > 1
            or (common == 1 and not (in_word and leads[0] in _WESTERN_LEADS))
        )
        votes += 1 if japanese else -1
    return votes >= 0


def plain(text: str) -> str:
    """`text` trimmed, with full-width and other compatibility forms made ordinary."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFKC", text).translate(_INVISIBLE).replace("−", "-").strip()


def folded(text: str) -> str:
    """The form in which two spellings of one name or keyword are equal."""
    return " ".join(plain(text).casefold().replace("’", "'").split())


def tidy_name(text: str) -> str:
    """A name as the user wrote it, less stray spaces and invisible marks."""
    return unicodedata.normalize("NFC", text).translate(_INVISIBLE).replace("\xa0", " ").strip()


def printable(text: str) -> str:
    """`text` on one line, with the characters that could steer a terminal spelled out."""
    if text.isprintable():
        return text
    return _CONTROLS.sub(lambda match: match.group().encode("unicode_escape").decode(), text)


def inert(line: str) -> str:
    """A line of output that no CI runner takes for a command, whatever names it holds."""
    if line.lstrip().startswith("::"):
        line = line.replace("::", ":\u2236", 1)
    return line.replace("##[", "##(").replace("##vso[", "##vso(")


class Names:
    """Finds a name's position, by exact spelling first and then whatever its case or width."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)
        self._exact = {name: index for index, name in enumerate(self.names)}
        self._loose: dict[str, int | None] = {}
        for index, name in enumerate(self.names):
            key = folded(name)
            self._loose[key] = None if key in self._loose else index

    def find(self, name: str) -> int | None:
        index = self._exact.get(name)
        return self._loose.get(folded(name)) if index is None else index
