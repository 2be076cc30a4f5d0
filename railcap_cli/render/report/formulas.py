"""A worked formula, set for the page with italic symbols and true subscripts."""

import re
from collections.abc import Sequence

from railcap_cli.render.page import escaped

_LOWERED = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₙ", "0123456789+−ijn", strict=True))
_PARTS = re.compile(
    rf"(?P<lowered>[{''.join(_LOWERED)}]+)"
    r"|(?<=\w)_(?P<named>[a-z]+)"
    r"|\^(?:\((?P<bracketed>[^()]*)\)|(?P<raised>\w))"
    r"|(?P<symbol>[α-ω]|(?<![A-Za-z'])(?![Aa] [a-z]{2})[A-Za-z](?![A-Za-z]))"
)

_EVERYWHERE = {
    "N": "trains a day in one direction",
    "P": "minutes in the operating day",
}
_ON_DOUBLE_TRACK = {
    "γ": "a class's share of the trains; 1 is the faster and 2 the slower",
    "β": "the share of trains that are faster",
    "σ": "the share of trains that are slower",
    "T": "a class's minutes through the section",
    "t": "a class's headway",
    "c": "the mean headway",
    "s": "with r, the departure and arrival headways",
    "Δ": "the minutes that a faster train gains on a slower one in the section",
    "D": "the same gain over the whole line",
    "K": "sidings at the loop",
    "f": "the share of the paths for slow trains that they take",
    "μ": "the mean minutes between faster trains",
    "λ": "how often trains come, beyond the headway, per minute",
    "S": "the chance that a gap between fast trains is at least this long",
    "G": "how many slow trains fit in an average gap",
    "p": "the chance that a train must be overtaken at the loop",
    "τ": "the minutes for which it then holds the siding",
}
_ON_SINGLE_TRACK = {
    "T": "a train's minutes through the section",
    "h": "the minutes needed to hand the section to the next train",
    "α": "the share of fast trains",
    "κ": "a fast train's time as a share of a slow one's",
    "ρ": "the share of the day for which the section is occupied",
    "η": "the neighbouring section's time as a share of this one's",
    "q": "the relief that an overtaking loop gives",
    "W": "the mean minutes of waiting to enter",
}


def symbols(lines: Sequence[str], on_single_track: bool) -> str:
    """Return a key to the symbols that these lines use."""
    used = {match["symbol"] for line in lines for match in _PARTS.finditer(line)}
    meanings = _EVERYWHERE | (_ON_SINGLE_TRACK if on_single_track else _ON_DOUBLE_TRACK)
    rows = [
        f"<tr><td><var>{symbol}</var></td><td>{escaped(meaning)}</td></tr>"
        for symbol, meaning in meanings.items()
        if symbol in used
    ]
    return f'<table class="symbols"><caption>Symbols</caption>{"".join(rows)}</table>' * bool(rows)


def typeset(lines: Sequence[str]) -> str:
    return "".join(f'<p class="formula">{_line(line.strip())}</p>' for line in lines)


def _line(text: str) -> str:
    parts, done = [], 0
    for match in _PARTS.finditer(text):
        kind = match.lastgroup or ""
        found = escaped(match[kind])
        if kind == "symbol":
            part = f"<var>{found}</var>"
        elif kind in ("lowered", "named"):
            part = f"<sub>{found.translate(str.maketrans(_LOWERED))}</sub>"
        else:
            part = f"<sup>{found}</sup>"
        parts += [escaped(text[done : match.start()]), part]
        done = match.end()
    return "".join(parts) + escaped(text[done:])
