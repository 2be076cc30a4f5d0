"""`python -m tools.record_release`: record what the release promised, for `tests/promises`.

It runs the release itself on `runs.txt` and `given/`, and writes `release.json` and `written/`.
Run it after adding a command line or a file there. Today's code has no part in the record.
"""

import contextlib
import json
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from types import ModuleType
from typing import Any

from tools.release import RELEASE, ROOT, NoHistory, unpack

PROMISES = ROOT / "tests" / "promises"
BAD_INPUT = 2


def documented_functions(release: Path) -> list[str]:
    """List the dotted names in the tables of the release's docs/api.md."""
    page = (release / "docs" / "api.md").read_text(encoding="utf-8")
    names = []
    for section in page.split("\n## `")[1:]:
        module = section.partition("`")[0]
        names += [f"{module}.{name}" for name in re.findall(r"^\| `(\w+)\(", section, re.MULTILINE)]
    return names


def record_runs(observe: ModuleType) -> dict[str, Any]:
    """Run every command line, and keep the lines and timetables that it writes."""
    lines = (PROMISES / "runs.txt").read_text(encoding="utf-8").splitlines()
    pictures = shutil.ignore_patterns("*.svg", "*.html")
    runs = {}
    for line in lines:
        if line and not line.startswith("#"):
            runs[line] = observe.outcome(line)
            shutil.copytree("new", "written", ignore=pictures, dirs_exist_ok=True)
    return runs


def checked_files(runs: dict[str, Any]) -> dict[str, str]:
    """Map each timetable that `check` read to its line."""
    read = [shlex.split(line) for line, outcome in runs.items() if outcome["exit"] < BAD_INPUT]
    return {words[2]: words[1] for words in read if words[0] == "check" and words[2] != "-"}


def record(release: Path) -> dict[str, Any]:
    """Observe the release, in a current folder that holds `given/`."""
    from tests.promises import observe

    if not Path(sys.modules["railcap_cli"].__file__ or "").is_relative_to(release):
        sys.exit("error: today's railcap was imported in place of the release")
    runs = record_runs(observe)
    lines = sorted(path.as_posix() for path in Path().rglob("*.yaml"))
    functions = documented_functions(release)
    return {
        "release": RELEASE,
        "commands": observe.command_interfaces(),
        "functions": {name: observe.function_interface(name) for name in functions},
        "runs": runs,
        "lines": {path: observe.line_contents(path) for path in lines},
        "timetables": {
            path: {"line": line, "trains": observe.timetable_contents(line, path)}
            for path, line in checked_files(runs).items()
        },
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            release = unpack(Path(scratch, "release"))
        except NoHistory as reason:
            sys.exit(f"error: {reason}")
        # The release has tests of its own, which would hide the ones that observe it.
        shutil.rmtree(release / "tests")
        sys.path.insert(0, str(release))
        work = Path(scratch, "work")
        shutil.copytree(PROMISES / "given", work / "given")
        with contextlib.chdir(work):
            text = json.dumps(record(release), ensure_ascii=False, indent=1)
        shutil.rmtree(PROMISES / "written", ignore_errors=True)
        shutil.copytree(work / "written", PROMISES / "written")
    (PROMISES / "release.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
