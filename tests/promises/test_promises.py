"""The two promises to release 07a4f2c: its programs keep working, and its files open whole.

`release.json` and `written/` are recorded from that release by `python -m tools.record_release`.
Never edit them, or the files in `given/`. Anything may be added to railcap, but nothing taken away.
"""

import functools
import json
import re
import shutil
from pathlib import Path

import pytest

from tests.promises import observe

HERE = Path(__file__).parent
RELEASE = json.loads((HERE / "release.json").read_text(encoding="utf-8"))
WITH_JSON = sorted({line.split()[0] for line, run in RELEASE["runs"].items() if "json" in run})


def assert_interface_kept(promised, today):
    assert set(promised["offers"]) - set(today["offers"]) == set(), "taken away"
    assert set(today["requires"]) - set(promised["requires"]) == set(), "newly required"


@pytest.fixture(scope="module")
def commands():
    return observe.command_interfaces()


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    """Run a recorded command line on today's code, once, among the release's files."""
    folder = tmp_path_factory.mktemp("promises")
    for name in ("given", "written"):
        shutil.copytree(HERE / name, folder / name)

    @functools.cache
    def run(line):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("RAILCAP_DEBUG", "1")
            patch.chdir(folder)
            return observe.outcome(line)

    return run


@pytest.mark.parametrize("name", RELEASE["commands"])
def test_a_command_keeps_its_flags_and_arguments(commands, name):
    assert_interface_kept(RELEASE["commands"][name], commands[name])


@pytest.mark.parametrize("name", RELEASE["functions"])
def test_a_documented_function_keeps_its_arguments_and_their_defaults(name):
    assert_interface_kept(RELEASE["functions"][name], observe.function_interface(name))


def lost_keys(promised, today):
    """The paths that are missing from an object that is there. An empty list loses nothing."""
    parents = {path: path.rpartition(".")[0] for path in promised if not path.endswith("[]")}
    return [
        path
        for path, parent in parents.items()
        if path not in today and (not parent or "object" in today.get(parent, ""))
    ]


def changed_types(promised, today):
    """The paths that hold another type. Any value may be null, for unknown or unbounded."""
    changed = []
    for path in promised.keys() & today.keys():
        before, now = (set(shape[path].split()) - {"null"} for shape in (promised, today))
        if before and now - before:
            changed.append(path)
    return changed


@pytest.mark.parametrize("line", RELEASE["runs"], ids=lambda line: re.sub(r"\w+/", "", line)[:70])
def test_a_command_line_keeps_its_exit_code_files_keys_and_columns(outcome, line):
    promised, today = RELEASE["runs"][line], outcome(line)
    assert today["exit"] == promised["exit"], line
    assert today["prints"] >= promised["prints"]
    assert set(today["files"]) >= set(promised["files"])
    if "json" in promised:
        assert lost_keys(promised["json"], today["json"]) == []
        assert changed_types(promised["json"], today["json"]) == []
    if columns := promised.get("columns"):
        assert today["columns"][: len(columns)] == columns, "new columns go last, for `cut`"


@pytest.mark.parametrize("command", WITH_JSON)
def test_no_json_key_hides_behind_a_list_that_is_now_always_empty(outcome, command):
    runs = RELEASE["runs"]
    lines = [line for line in runs if line.split()[0] == command and "json" in runs[line]]
    promised = {path for line in lines for path in runs[line]["json"]}
    today = {path for line in lines for path in outcome(line)["json"]}
    assert {path for path in promised - today if not path.endswith("[]")} == set()


@pytest.mark.parametrize("path", RELEASE["lines"])
def test_a_line_that_the_release_read_or_wrote_means_the_same(path):
    assert observe.line_contents(HERE / path) == RELEASE["lines"][path]


@pytest.mark.parametrize("path", RELEASE["timetables"])
def test_a_timetable_that_the_release_read_or_wrote_keeps_every_call(path):
    promised = RELEASE["timetables"][path]
    assert observe.timetable_contents(HERE / promised["line"], HERE / path) == promised["trains"]
