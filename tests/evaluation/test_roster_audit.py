"""Each test forges the roster or the limits of a sound journal, and the audit must object."""

import pytest

from tests.evaluation.kit import Journal
from tests.kit import write

HOUR_MS = 3_600_000
SHIFTS = """
    vehicle,days,start,end,break_earliest,break_latest,break_s,start_place,end_place
    V1,mon-fri,07:00,11:00,09:00,10:00,1800,B,A
"""
DEMAND = """
    id,time,origin,destination,arrive_by
    r,2026-03-16 08:59,B,K,
    s,2026-03-16 10:30,K,D,
    t,2026-03-17 07:00,C,D,
    u,2026-03-17 07:00,D,E,2026-03-17 08:00
"""


@pytest.fixture
def journal(run, tmp_path):
    result = run(DEMAND, shifts=write(tmp_path / "shifts.csv", SHIFTS), stop_dwell=20)
    assert result.summary["served"] == 4
    return Journal(result.folder.journal)


def shift(journal):
    return journal.header["fleet"][0]["shifts"][0]


def times(**changes):
    return lambda journal: shift(journal)["times"].update(changes)


def rest(**changes):
    return lambda journal: shift(journal)["times"]["rest"].update(changes)


FORGERIES = [
    (
        "shifts",
        "starts at 07:01:01 on Tue 17 Mar 2026, before",
        times(start_ms=7 * HOUR_MS + 600_000),
    ),
    ("shifts", "after its shift by 60 s", times(end_ms=11 * HOUR_MS - 60_000)),
    ("shifts", "after its shift", lambda j: shift(j).update(weekdays=[0])),
    ("shifts", "rests for only 3099 s of its 3300 s break", rest(length_ms=3_300_000)),
    ("shifts", "rests for only 0 s", rest(latest_ms=9 * HOUR_MS + 300_000, length_ms=60_000)),
    ("shifts", "at node B, and not at H", times(start_place="H")),
    ("shifts", "ends its shift at 11:00:00 on Mon 16 Mar 2026 at node A", times(end_place="C")),
    ("shifts", "not at its depot C", times(end_place="C")),
    ("motion", "halts for only 20 s", lambda j: j.header["settings"].update(stop_dwell=21)),
    (
        "promises",
        "u is dropped off late",
        lambda j: j.booking("u").update(arrive_by_ms=31 * HOUR_MS),
    ),
    (
        "promises",
        "u is picked up early",
        lambda j: j.booking("u").update(arrive_by_ms=33 * HOUR_MS),
    ),
]


def test_each_forgery_is_found_by_its_check(journal):
    sound = journal.path.read_text()
    for check, words, forge in FORGERIES:
        journal.path.write_text(sound)
        forged = Journal(journal.path)
        forge(forged)
        found = forged.audit()[check]
        assert any(words in each for each in found), (words, found)
