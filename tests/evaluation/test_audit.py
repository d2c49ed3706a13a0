"""Each test forges a sound journal in one way, and the right check must object."""

from dataclasses import replace

import pytest

from odt_stream.evaluation.audit import audit
from odt_stream.formats.streets.snapshot import save_streets
from odt_stream.model.errors import InputError
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES
from tests.evaluation.kit import Journal

DEMAND = "id,time,origin,destination,seats,max_ride_s\nr,0,B,E,2,300\ns,70,C,D,2,"
FLEET = "id,start,capacity,shift_start,shift_end,end\nV1,A,4,,2000,A\nV2,K,4,,,"


@pytest.fixture
def journal(run):
    return Journal(run(DEMAND, FLEET, range=1500, dwell=10).folder.journal)


FORGERIES = [
    ("endings", "ends 0 times", lambda j: j.entries.remove(j.entry("ended"))),
    ("endings", "ends 2 times", lambda j: j.repeat("ended")),
    ("endings", "never made", lambda j: j.repeat("ended", request="ghost")),
    ("endings", "row 1 of the demand is recorded 0", lambda j: j.entries.remove(j.entry("booked"))),
    (
        "endings",
        "had not ended unserved",
        lambda j: j.add(9**7, "reopened", source="demand", request="r"),
    ),
    ("rides", "ends with V2", lambda j: j.first("ended").update(vehicle="V2")),
    ("rides", "boards 2", lambda j: j.repeat("boarded", vehicle="V2")),
    ("rides", "did not both board and alight", lambda j: j.drop("alighted")),
    ("rides", "is called rejected", lambda j: j.first("ended").update(status="rejected")),
    ("rides", "without being on board", lambda j: j.first("alighted").update(vehicle="V2")),
    (
        "rides",
        "is carried from B to E",
        lambda j: j.first("booked")["booking"].update(destination="F"),
    ),
    ("rides", "was not there", lambda j: j.first("booked")["booking"].update(no_show=True)),
    ("capacity", "4 seated", lambda j: j.header["fleet"][0].update(capacity=3)),
    ("capacity", "1 in wheelchairs", lambda j: j.first("booked")["booking"].update(wheelchairs=1)),
    ("promises", "picked up late, by 1 s", lambda j: j.header["settings"].update(max_wait=60)),
    ("promises", "dropped off late", lambda j: j.header["settings"].update(max_delay=80)),
    (
        "promises",
        "picked up early",
        lambda j: j.first("booked")["booking"].update(earliest_pickup_ms=99_000),
    ),
    (
        "promises",
        "rides too long",
        lambda j: j.first("booked")["booking"].update(max_ride_ms=200_000),
    ),
    (
        "motion",
        "where the street takes 60 s",
        lambda j: j.first("drove").update(times_ms=[2000, 61_000]),
    ),
    ("motion", "no street", lambda j: j.first("drove").update(nodes=["A", "C"])),
    ("motion", "jumps from node A to B", lambda j: j.entries.remove(j.entry("drove"))),
    ("motion", "reports 1.0 m", lambda j: j.first("drove").update(length_cm=100)),
    ("motion", "before it is free", lambda j: j.header["settings"].update(dwell=11)),
    ("shifts", "before its shift", lambda j: j.header["fleet"][0].update(shift_start_ms=5000)),
    ("shifts", "after its shift", lambda j: j.header["fleet"][0].update(shift_end_ms=300_000)),
    ("shifts", "not at its depot", lambda j: j.header["fleet"][0].update(end="K")),
    ("hearing", "V2 bids for request r", lambda j: j.repeat("bid", vehicle="V2")),
    ("hearing", "V1 bids for request r", lambda j: j.header["settings"].update(range=900)),
    ("hearing", "cannot have heard", lambda j: j.drop("announce")),
    ("hearing", "without a bid", lambda j: j.drop("bid")),
    ("hearing", "without having claimed", lambda j: j.drop("claim")),
    ("hearing", "before it was made", lambda j: j.first("booked")["booking"].update(time_ms=5000)),
]


@pytest.mark.parametrize(("check", "words", "forge"), FORGERIES, ids=[f[1] for f in FORGERIES])
def test_the_audit_catches(journal, check, words, forge):
    forge(journal)
    assert any(words in violation for violation in journal.audit()[check])


def test_a_journal_that_is_only_rewritten_still_passes(journal):
    assert not any(journal.audit().values())


def test_a_journal_cut_off_mid_line_opens_and_shows_what_is_missing(journal):
    text = journal.path.read_text()
    journal.path.write_text(text[: text.index('"ended"') + 12])
    assert "request r ends 0 times" in audit(RunFolder(journal.path.parent, SERVICES))["endings"]


def test_a_damaged_line_is_named(journal):
    journal.entries[3] = {"at_ms": 0, "bid": {"set": "one"}}
    with pytest.raises(InputError, match=r"journal\.jsonl, line 5: set: "):
        journal.audit()


def test_a_later_format_is_refused(journal):
    journal.header["format"] += 1
    with pytest.raises(InputError, match="later version"):
        journal.audit()


@pytest.mark.parametrize(
    ("limits", "words"),
    [({"banned_turns": [(4, 3, 2)]}, "banned turn E D C"), ({"stop_only": [3]}, "through node D")],
)
def test_the_audit_catches_a_forbidden_way(journal, limits, words):
    folder = RunFolder(journal.path.parent, SERVICES)
    save_streets(replace(folder.streets, **limits), folder.streets_file)
    assert any(words in violation for violation in journal.audit()["motion"])
