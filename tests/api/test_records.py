"""The records that only some questions bring out. `test_api` meets the others."""

import pytest

import railcap_cli as rc
from tests.api.typed import assert_typed_and_frozen
from tests.importing import gtfs
from tests.support import SAMPLES

VALLEY = SAMPLES / "valley.yaml"
TWO_SHARED_LOOPS = {"trains.express.per_day": 60, "stations.Cedar.loop": "shared"}
FREE_MIX = {"trains.express.share_range": "[0.1, 0.6]"}
CALLS = {
    "proof": lambda: rc.capacity(SAMPLES / "branch.yaml", prove=True),
    "loop_changes": lambda: rc.capacity(rc.read_line(VALLEY, TWO_SHARED_LOOPS)),
    "overtaking_loops": lambda: rc.capacity(SAMPLES / "sotobo.yaml", formulas_only=True),
    "double_track": lambda: rc.nclass(VALLEY),
    "best_mix": lambda: rc.optimum(rc.read_line(VALLEY, FREE_MIX)),
    "too_long": lambda: rc.spacing(VALLEY, trains=200),
    "obstacles": lambda: rc.spacing(VALLEY, 900),
    "obstacle": lambda: rc.spacing(SAMPLES / "branch.yaml", every="local=5", effort="quick"),
    "conflicts": lambda: rc.fit(VALLEY, SAMPLES / "valley-clash.csv", "local", count=1),
    "gaps": lambda: rc.check(SAMPLES / "branch.yaml", SAMPLES / "branch-timetable.csv"),
    "rows": lambda: rc.sweep(SAMPLES / "branch.yaml", "headway=2,3"),
}


@pytest.mark.parametrize("key", CALLS)
def test_a_rarer_record_is_of_its_declared_types(key):
    result = CALLS[key]()
    assert getattr(result, key)
    assert_typed_and_frozen(result)


def test_trains_without_a_path_are_typed():
    result = rc.simulate(VALLEY, days=1, trains=400)
    assert result.witness.unplaced[0].class_ in ("express", "local")
    assert_typed_and_frozen(result)


def test_the_termini_and_changed_times_of_an_import_are_typed(tmp_path):
    starts = range(360, 1320, 60)
    trips = {f"d{start}": gtfs.calls(start) for start in starts}
    trips |= {f"u{start}": gtfs.calls(start + 30, up=True) for start in starts}
    trips["d600"][1] = ("Birch", 601.5, 606.5)
    feed = gtfs.tables(trips)
    header, *rows = feed["trips.txt"]
    feed["trips.txt"] = [f"{header},block_id", *(f"{row},shuttle" for row in rows)]
    (tmp_path / "feed.zip").write_bytes(gtfs.zipped(feed))
    result = rc.import_feed(tmp_path / "feed.zip", "Ash", "Elm", track="double")
    assert (result.termini[-1].station, result.changes[0].train) == ("Elm", "d600")
    assert result.files.line is None
    assert_typed_and_frozen(result)
