"""A line file as plain data with the format's own key spellings, before its values are checked."""

from dataclasses import dataclass, field
from typing import Any

from railcap_cli.errors import Problem, nearest, quoted, refuse, suggest
from railcap_cli.line.fields import Spec
from railcap_cli.line.spec import BLOCKS, LineSpec, keys_of
from railcap_cli.line.tree import Node, parse_tree
from railcap_cli.line.values import key_form, parse_duration
from railcap_cli.text import tidy_name

KeyPath = tuple[str | int, ...]
Place = tuple[str, int | None, int | None]

_NULLS = ("~", "null", "Null", "NULL")
_MAY_BE_EMPTY = ("closures", "limits")
_MAX_PROBLEMS = 200
_FREE_FOR_ANCHORS = frozenset(
    {"per_hour", "every", "uses", "stop_loss", "length", "turnaround", "unsure", "crossovers"}
    | {"overtaking", "platforms", "stabling", "delays"}
)
"""Keys added within format 1. Files may keep their anchors under these words, or ones like them."""


@dataclass
class Draft:
    source: str
    text: str = ""
    data: dict[str, Any] = field(default_factory=dict)
    places: dict[KeyPath, Place] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    broken: set[KeyPath] = field(default_factory=set)
    """Values already reported and dropped. What follows from their absence is not reported."""
    warnings: list[str] = field(default_factory=list)
    track_changed: bool = False
    """Whether an option changed a stretch's track, leaving loops meant for the other kind."""

    def report(self, path: KeyPath, cause: str, remedy: str = "") -> None:
        while path and path not in self.places:
            path = path[:-1]
        self.problems.append(Problem(cause, remedy, *self.places.get(path, (self.source, 1, 1))))

    @property
    def swamped(self) -> bool:
        """Whether there are already more problems than anyone would read."""
        return len(self.problems) >= _MAX_PROBLEMS

    def copy(self) -> "Draft":
        """A copy that can be changed and checked without touching this one."""
        return Draft(
            self.source,
            self.text,
            _copied(self.data),
            dict(self.places),
            list(self.problems),
            set(self.broken),
            list(self.warnings),
            self.track_changed,
        )


def _copied(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _copied(item) for key, item in value.items()}
    return [_copied(item) for item in value] if isinstance(value, list) else value


def parse_draft(text: str, source: str) -> Draft:
    root = parse_tree(text, source)
    if root is None or not root.is_block:
        cause = "the file is empty" if root is None else "this is not a line file"
        remedy = "A line file has the keys track, trains and stations: `railcap init` prints one."
        raise refuse(cause, remedy, source, 1, 1)
    draft = Draft(source, text)
    draft.data = to_data(draft, root, (), LineSpec)
    return draft


def to_data(draft: Draft, node: Node, path: KeyPath, block: type[Spec] | None) -> Any:
    """The node's value. Where it is a `block` or a list of them, its keys are checked."""
    draft.places[path] = draft.source, node.line, node.column
    if node.children is None:
        return node.text
    if not node.is_block:
        return [to_data(draft, item, (*path, i), block) for i, item in enumerate(node.children)]
    data = {}
    for key, (key_node, value) in _entries(draft, node, block).items():
        if not path and key in _FREE_FOR_ANCHORS and _only_holds_anchors(key, value):
            continue
        if block is not None and key not in _known_keys(block):
            meant = _unknown_key(draft, key_node, value, path, block)
            if meant is None:
                continue
            draft.broken.add((*path, meant))
        elif value.text == "" and not value.quoted:
            if key not in _MAY_BE_EMPTY:
                _report_at(
                    draft, key_node, f"{quoted(key)} has no value", "Give one, or remove it."
                )
                draft.broken.add((*path, key))
        elif value.text not in _NULLS or value.quoted or key == "name":
            inner = BLOCKS.get(block, {}).get(key) if block else None
            data[key] = to_data(draft, value, (*path, key), inner)
    return data


def _only_holds_anchors(key: str, value: Node) -> bool:
    """Whether a value at the top of the file has an anchor, and is not what its key takes."""
    if not value.has_anchor:
        return False
    if inner := BLOCKS[LineSpec].get(key):
        given = {key_form(name.text or "") for name, _ in value.pairs()} if value.is_block else None
        return not given or not given <= _known_keys(inner)
    try:
        parse_duration(value.text)
    except ValueError:
        return True
    return False


_KNOWN_KEYS: dict[type[Spec], frozenset[str]] = {}


def _known_keys(block: type[Spec]) -> frozenset[str]:
    if block not in _KNOWN_KEYS:
        _KNOWN_KEYS[block] = frozenset(keys_of(block))
    return _KNOWN_KEYS[block]


def _entries(draft: Draft, node: Node, block: type[Spec] | None) -> dict[str, tuple[Node, Node]]:
    """A block's keys and values, with `<<` merged: its own keys win, then the earlier merge."""
    own: dict[str, tuple[Node, Node]] = {}
    merged: dict[str, tuple[Node, Node]] = {}
    for key, value in node.pairs():
        if key.text is None:
            _report_at(draft, key, "a key must be a word", "Check the brackets.")
        elif key.text == "<<" and not key.quoted:
            for other in [value] if value.is_block else value.children or [value]:
                if other.is_block:
                    merged = _entries(draft, other, block) | merged
                else:
                    _report_at(draft, key, "only a block can be merged", "Alias a block of keys.")
        elif (name := key_form(key.text) if block else tidy_name(key.text)) in own:
            cause = f"{quoted(key.text)} is repeated from line {own[name][0].line}"
            _report_at(draft, key, cause, "Keep one of the two.")
        else:
            own[name] = key, value
    return merged | own


def _unknown_key(
    draft: Draft, key: Node, value: Node, path: KeyPath, block: type[Spec]
) -> str | None:
    """Report a key that the block does not have, and return the key that was probably meant."""
    text = key.text or ""
    keys, word = keys_of(block), key_form(text)
    if draft.swamped:
        return None
    if not path and (word.startswith("x_") or (value.has_anchor and not _is_slip(word))):
        return None  # A place to keep anchors, such as `defaults: &halt {...}`.
    if value.text == "" and ":" in word:
        word = word.partition(":")[0]
        remedy = "Put a space after the colon."
    elif value.text == "" and nearest(word, keys) is None:
        remedy = "If it is part of the value before it, put that value in quotes, or a list in [ ]."
    elif homes := [home for other, home in _HOMES.items() if word in _known_keys(other)]:
        remedy = f"It belongs {' or '.join(homes)}."
    else:
        remedy = suggest(word, keys)
    _report_at(draft, key, f"unknown key {quoted(text)}", remedy)
    return nearest(word, keys)


def _is_slip(word: str) -> bool:
    """Whether a key at the top of the file looks like a misspelt or misplaced one of ours."""
    from difflib import get_close_matches

    keys = [key for block in _HOMES for key in keys_of(block) if key not in _FREE_FOR_ANCHORS]
    return bool(get_close_matches(word[:100], keys, cutoff=0.8))


_HOMES: dict[type[Spec], str] = {
    LineSpec: "at the top of the file",
    **{block: f"under `{key}`" for key, block in BLOCKS[LineSpec].items()},
}


def _report_at(draft: Draft, node: Node, cause: str, remedy: str) -> None:
    if not draft.swamped:
        draft.problems.append(Problem(cause, remedy, draft.source, node.line, node.column))
