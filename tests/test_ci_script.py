"""`.ci/run`, in a tiny project whose `make test` does as each test says."""

import os
import shutil
import subprocess

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ("bash", "git", "make"))), reason="needs bash, git and make"
)


@pytest.fixture(params=["clean", "dirty", "outside git"])
def run_ci(request, tmp_path):
    env = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}

    def run(recipe):
        shutil.copytree(ROOT / ".ci", tmp_path / ".ci")
        shutil.copy(ROOT / ".gitignore", tmp_path)
        (tmp_path / "Makefile").write_text(f"test:\n\t{recipe}\n")
        (tmp_path / "a page.md").write_text("109")
        (tmp_path / "old.md").write_text("old")
        (tmp_path / ".venv").mkdir()
        (tmp_path / ".venv" / "stamp").write_text("old")
        if request.param != "outside git":
            subprocess.run(
                "git init -q && git add .", shell=True, cwd=tmp_path, env=env, check=True
            )
        if request.param == "dirty":
            (tmp_path / "a page.md").write_text("110")
            (tmp_path / "old.md").unlink()
        script = ["bash", tmp_path / ".ci" / "run"]
        return subprocess.run(script, env=env, capture_output=True, text=True)

    return run


def test_a_run_that_writes_only_ignored_files_passes(run_ci):
    assert run_ci("echo new > .venv/stamp").returncode == 0


def test_a_failing_suite_fails(run_ci):
    assert run_ci("false").returncode != 0


@pytest.mark.parametrize("recipe", ["echo 999 > 'a page.md'", "rm 'a page.md'"])
def test_a_run_that_changes_a_tracked_file_fails_and_names_it(run_ci, recipe):
    done = run_ci(recipe)
    assert done.returncode == 1
    assert "a page.md" in done.stderr
