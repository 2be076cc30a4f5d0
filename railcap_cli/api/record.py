"""A JSON object as frozen data with attributes. `records` names the kinds that results hold."""

from collections.abc import Iterator, Mapping
from functools import cache
from keyword import iskeyword
from typing import TYPE_CHECKING, Any, dataclass_transform, get_args, get_type_hints


class Record(Mapping[str, Any]):
    """A JSON object that cannot be changed. `record.key` is the same as `record["key"]`.

    The keys `from` and `class` are the attributes `from_` and `class_`. An attribute that a
    subclass declares is None where the JSON lacks its key.
    """

    def __init__(self, entries: Mapping[str, Any]) -> None:
        kinds = declared(type(self))
        self._entries: dict[str, Any]
        vars(self)["_entries"] = {
            key: freeze(value, kinds.get(key)) for key, value in entries.items()
        }

    def __getitem__(self, key: str) -> Any:
        return self._entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __dir__(self) -> list[str]:
        keys = {*self._entries, *declared(type(self))}
        return [f"{key}_" if iskeyword(key) else key for key in keys]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            key = name.removesuffix("_")
            if not name.startswith("_") and (key in self._entries or key in declared(type(self))):
                return self._entries.get(key)
            raise AttributeError(f"{type(self).__name__} has no {name!r}")

        def __setattr__(self, name: str, value: object) -> None:
            raise AttributeError("a record cannot be changed")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._entries,)

    def __repr__(self) -> str:
        return repr(self._entries)


@dataclass_transform(frozen_default=True)
class Typed(Record):
    """A record whose annotations are its keys. Type checkers take them as read-only."""


@cache
def declared(kind: type) -> dict[str, Any]:
    """Return the types that a kind of record declares, by JSON key."""
    return {name.removesuffix("_"): hint for name, hint in get_type_hints(kind).items()}


def freeze(value: Any, hint: Any) -> Any:
    """Return a JSON value with tuples for lists, and for objects the record that `hint` names."""
    if isinstance(value, list):
        return tuple(freeze(each, hint) for each in value)
    if isinstance(value, dict):
        return (_record_in(hint) or Record)(value)
    return value


@cache
def _record_in(hint: Any) -> type[Record] | None:
    if isinstance(hint, type) and issubclass(hint, Record):
        return hint
    return next(filter(None, map(_record_in, get_args(hint))), None)
