"""Compression on one single-track section of 10 minutes, worked out by hand."""

import json

import pytest
from pytest import approx

HEADWAY_S = 180
RUN_AND_CLEARANCE_S = 600 + 30


@pytest.mark.parametrize(
    ("block", "directions", "occupied_s"),
    [
        ("automatic", "ddd", 3 * HEADWAY_S),
        ("token", "ddd", 3 * RUN_AND_CLEARANCE_S),
        ("automatic", "ddu", HEADWAY_S + 2 * RUN_AND_CLEARANCE_S),
        ("token", "ddu", 3 * RUN_AND_CLEARANCE_S),
    ],
)
def test_only_token_block_keeps_a_following_train_out(railcap, save, block, directions, occupied_s):
    line = {
        "track": "single",
        "block": block,
        "trains": [{"name": "local", "per_day": 3}],
        "stations": [{"name": "A"}, {"name": "Z", "run": 10}],
    }
    rows = ["train,station,arrival,departure"]
    for number, direction in enumerate(directions):
        start, end = "AZ" if direction == "d" else "ZA"
        minute = 15 * number
        rows += [f"{number},{start},,06:{minute:02}", f"{number},{end},06:{minute + 10},"]
    files = save(json.dumps(line)), save("\n".join(rows), "day.csv")
    [section] = railcap("check", *files, "--format", "json").json["occupancy"]
    assert section["peak"] == approx(occupied_s / 3600)
    assert section["day"] == approx(occupied_s / 86_400)
