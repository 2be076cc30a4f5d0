"""What is new against a baseline, and the row that it stands on."""

import pytest

AHEAD = "a fast A=8:00 B=8:04 C=8:08 D=8:12"
CLOSE = "b fast A=8:02 B=8:07 C=8:11 D=8:15"
"""It leaves A a minute too soon, and is clear from B on."""


def new(result):
    return [(finding.rule, finding.where, finding.row) for finding in result.findings]


@pytest.mark.parametrize(
    ("trains", "expected"),
    [
        ([AHEAD, CLOSE], []),
        ([CLOSE, AHEAD], []),
        ([AHEAD, "b fast A=8:02:30 B=8:07 C=8:11 D=8:15"], []),
        ([AHEAD, "b fast A=8:01:59 B=8:07 C=8:11 D=8:15"], [("headway", "A", 6)]),
        (["a fast A=7:59:59 B=8:04 C=8:08 D=8:12:30", CLOSE], [("headway", "D", 5)]),
        (["a fast A=8:00 B=8:04:10 C=8:08:10 D=8:12:10", CLOSE], [("headway", "B", 3)]),
        ([AHEAD, CLOSE.replace("b ", "c ")], [("headway", "A", 6)]),
    ],
    ids=["same", "rows moved", "better", "worse", "elsewhere", "by the one ahead", "other train"],
)
def test_a_finding_is_new_if_worse_or_elsewhere_and_stands_on_the_change(checked, trains, expected):
    result = checked("", *trains, old=[AHEAD, CLOSE])
    assert new(result) == expected
    assert len(result.known) == (not expected)


def test_a_finding_is_new_on_a_day_that_did_not_have_it(checked):
    def on(days):
        return [AHEAD, CLOSE.replace("fast", f"fast {days}")]

    assert new(checked("", *on("Tue-Thu"), old=on("Mon-Fri"))) == []
    [finding] = checked("", *on("Mon-Sat"), old=on("Mon-Fri")).findings
    assert finding.days == "Sat"


def test_fewer_trains_at_a_full_station_are_not_new(checked):
    trains = [f"{n} fast A=8:{n}0 D=8:{n + 1}2-10:00/1" for n in range(3)]
    assert new(checked("", trains[0], trains[2], old=trains)) == []
    assert new(checked("", *trains, old=trains[::2])) != []


def test_occupancy_is_new_only_if_it_rises(checked):
    trains = [f"{n} fast A=8:{n}0 D=8:{n + 1}2" for n in range(4)]
    assert new(checked("", *trains[:3], old=trains, max_occupancy=0.1)) == []
    result = checked("", *trains, old=trains[:3], max_occupancy=0.1)
    assert new(result) == [("occupancy", "A - D", 8)]


def test_the_old_line_may_have_other_sections(checked):
    result = checked(
        "headway=4", AHEAD, CLOSE, old=[AHEAD, CLOSE], old_settings="stations.B.loop=down"
    )
    assert new(result) == [("headway", "A", 6)]
    assert [change is None for change in result.changes] == [True, False]
