from collections import Counter
from itertools import combinations

import pytest

from railcap_cli.studies.check import Policy, study_check
from railcap_cli.timetable.sheets.reader import read_timetable
from tests.lines import build, random_line
from tests.timetable import naive

PAIR_RULES = ("headway", "overtake", "opposing")


def case(seed, save, tolerance=0):
    extras = {
        "closures": ["23:10-23:20", "00:50-01:00"],
        "block": "token" if seed % 5 == 0 else "automatic",
    }
    extras |= {"departure_headway": 2, "arrival_headway": 4} if seed % 3 == 0 else {}
    line = build(random_line(seed, plain=seed % 4 == 0) | extras)
    trains = naive.random_trains(line, seed)
    timetable = read_timetable(save(naive.as_csv(line, trains), "t.csv"), line)
    policy = Policy(tolerance, frozenset({"occupancy", "capacity"}))
    return line, trains, study_check(line, timetable, policy=policy).findings


def test_the_findings_are_those_of_trying_every_pair(save):
    seen = Counter()
    for seed in range(150):
        line, trains, findings = case(seed, save)
        found = [(finding.rule, frozenset(finding.trains)) for finding in findings]
        assert len(found) == len(set(found))
        assert set(found) == naive.findings(line, trains), seed
        assert {finding.severity for finding in findings} == {"error"}
        seen.update(rule for rule, _ in found)
    assert len(seen) == 7
    assert min(seen.values()) > 30


@pytest.mark.parametrize("tolerance", [0, 45])
@pytest.mark.parametrize("seed", range(12))
def test_the_shortfalls_are_the_same_with_a_tolerance(seed, tolerance, save):
    line, trains, findings = case(seed, save, tolerance)
    expected = {
        (rule, frozenset((one[0], other[0]))): short
        for one, other in combinations(trains, 2)
        for rule, short in naive.pair_rules(line, one, other, tolerance).items()
    }
    found = {(f.rule, frozenset(f.trains)): f.short_s for f in findings if f.rule in PAIR_RULES}
    assert found == expected


@pytest.mark.parametrize("seed", range(12))
def test_the_shift_clears_the_pair_and_no_smaller_one_does(seed, save):
    line, trains, findings = case(seed, save)
    by_name = {train[0]: train for train in trains}
    paired = [finding for finding in findings if finding.rule in PAIR_RULES]
    assert paired
    for finding in paired[:6]:
        one, other = (by_name[name] for name in finding.trains)

        def clear(shift, one=one, other=other):
            moved = naive.shifted(other, shift)
            crowded = any(naive.overfull_stations(line, [one, moved])) and naive.is_down(
                one
            ) == naive.is_down(other)
            return not naive.pair_rules(line, one, moved) and not crowded

        size = abs(finding.shift_s)
        assert clear(finding.shift_s)
        assert not any(clear(shift) for shift in (size - 1, 1 - size, *range(1 - size, size, 97)))
