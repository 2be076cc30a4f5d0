"""Checking a draft's values one by one, so that every fault is reported in one go."""

from typing import Any

from pydantic import ValidationError

from railcap_cli.line.draft import Draft, KeyPath
from railcap_cli.line.fields import EntryErrors
from railcap_cli.line.spec import LineSpec

_SHAPES = {
    "model_type": ("expected a block of keys", "Write it as {key: value, ...}."),
    "list_type": ("expected a list", "Write it as [a, b], or with a dash before each item."),
    "tuple_type": ("expected two values", "Write them as [low, high]."),
    "string_type": ("expected text or a list", "Check its brackets."),
}
UNNAMED = "(unnamed)"


def validate(draft: Draft) -> LineSpec | None:
    """The draft's sound values. Faulty ones are reported and left out.

    None if so little is left that the rest cannot be checked.
    """
    for _ in range(4):
        try:
            return LineSpec.model_validate(draft.data)
        except ValidationError as error:
            faults = [fault for details in error.errors() for fault in _faults(details)]
        for path, cause, remedy in faults:
            if _is_news(draft, path) and not draft.swamped:
                draft.report(path, cause, remedy)
            draft.broken.add(path)
        if not all(_drop(draft.data, path) for path, _, _ in faults):
            break
    return None


def _is_news(draft: Draft, path: KeyPath) -> bool:
    return not any(path[:length] in draft.broken for length in range(1, len(path) + 1))


def _faults(details: Any) -> list[tuple[KeyPath, str, str]]:
    path: KeyPath = tuple(details["loc"])
    kind, context = details["type"], details.get("ctx", {})
    if "trips" in path:
        path = path[: path.index("trips") + 1]
    key = next((step for step in reversed(path) if isinstance(step, str)), "the file")
    if isinstance(error := context.get("error"), EntryErrors):
        joint = "," if key == "closures" else " of"
        return [
            ((*path, name), f"{key}{joint} {name}: {text}", "")
            for name, text in error.faults.items()
        ]
    if kind == "value_error":
        return [(path, f"{key}: {error}", "")]
    if key == "share_range":
        return [(path[:3], f"{key}: expected two values", _SHAPES["tuple_type"][1])]
    if kind == "missing":
        return [(path, f"the key '{key}' is missing", "Add it; `railcap init` prints an example.")]
    if kind == "too_short":
        return [(path, f"{key}: there must be at least {context['min_length']}", "Add more.")]
    if kind == "too_long":
        cause = f"{key}: there are more than the limit of {context['max_length']}"
        return [(path, cause, "Split the line, or merge similar classes.")]
    cause, remedy = _SHAPES.get(kind, (details["msg"], "Check the value."))
    return [(path, f"{key}: {cause}", remedy)]


def _drop(data: dict[str, Any], path: KeyPath) -> bool:
    """Take a faulty value out, so that the rest can be checked. False if that cannot be done."""
    if path[0] not in ("trains", "stations"):
        data.pop(str(path[0]), None)
        return True
    if len(path) < 3:
        return False
    item, key = data[str(path[0])][path[1]], path[2]
    if key == "name":
        item[key] = UNNAMED
    elif len(path) > 3 and key != "peak" and isinstance(item.get(key), dict):
        item[key].pop(path[3], None)
    elif len(path) > 3 and key == "stops":
        item[key][path[3]] = UNNAMED
    else:
        item.pop(key, None)
    return True
