"""Every command agrees about a metro whose two termini have platforms and no sidings."""

import pytest

METRO = """
track: double
pattern: regular
headway: 2
reoccupation: 1
turnaround: 5
trains: [{name: metro, every: 5, dwell: 0.5}]
stations:
  - {name: A, platforms: 2}
  - {name: B, run: 3}
  - {name: C, run: 4}
  - {name: D, run: 3}
  - {name: E, run: 3, platforms: 2}
"""


@pytest.mark.parametrize("hours", [19, 24])
def test_its_capacity_is_built_and_passes_check(railcap, save, tmp_path, hours):
    line, out = save(f"{METRO}operating_hours: {hours}"), tmp_path / "day.csv"
    result = railcap("capacity", line, "--out", out, "--format", "json").json
    assert result["max_trains_per_day"] == 20 * hours
    checked = railcap("check", line, out, "--format", "json").json
    assert (checked["passed"], checked["trains"]["down"]) == (True, 20 * hours)


def test_simulate_reaches_that_capacity_and_says_why_the_day_cannot_close(railcap, save, tmp_path):
    line = save(f"{METRO}operating_hours: 19")
    outcome = railcap("simulate", line, "--days", 2, "--out", tmp_path / "day.csv")
    assert "Saturation 380 trains" in " ".join(outcome.out.split())
    assert "not reached" not in outcome.err
    assert (outcome.code, "`stabling: true`" in outcome.err) == (1, True)
