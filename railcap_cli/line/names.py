"""Looking up the names that a line file's keys refer to, and reporting faults only once."""

from railcap_cli.errors import quoted, suggest
from railcap_cli.line.draft import Draft, KeyPath
from railcap_cli.line.spec import LineSpec
from railcap_cli.line.validate import UNNAMED
from railcap_cli.text import Names


class Lookup:
    """A file's sound values, with the names of its stations and classes."""

    def __init__(self, spec: LineSpec, draft: Draft) -> None:
        self.spec, self.draft = spec, draft
        self.stations = self.unique_names("stations", [item.name for item in spec.stations])
        self.classes = self.unique_names("trains", [item.name for item in spec.trains])
        self.broken = {path[:length] for path in draft.broken for length in (2, 3, len(path))}

    def report(self, path: KeyPath, cause: str, remedy: str, *unless: KeyPath) -> None:
        """Report a fault, unless it only follows from a value already reported."""
        if not self.draft.swamped and not self.broken.intersection(unless):
            self.draft.report(path, cause, remedy)

    def unique_names(self, key: str, names: list[str]) -> Names:
        seen = set()
        for index, name in enumerate(names):
            if name in seen and name != UNNAMED and not self.draft.swamped:
                cause = f"the name {quoted(name)} is used twice under `{key}`"
                self.draft.report((key, index, "name"), cause, "Give each its own name.")
            seen.add(name)
        return Names(names)

    def find(self, names: Names, what: str, name: str, path: KeyPath) -> int | None:
        index = names.find(name)
        if index is None and UNNAMED not in (name, *names.names) and not self.draft.swamped:
            self.report(path, f"no {what} is called {quoted(name)}", suggest(name, names.names))
        return index
