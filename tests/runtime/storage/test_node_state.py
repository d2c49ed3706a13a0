import sqlite3
from contextlib import closing

import pytest

from odt_stream.model.errors import InputError
from odt_stream.runtime.storage.node_state import FORMAT, State


@pytest.fixture
def path(tmp_path):
    with closing(State(tmp_path / "V1.sqlite", "pilot", "V1")) as state:
        state.save({("host", "a"): b"1", ("host", "b"): b"2"}, [b"one", b"two", b"three"])
        state.save({("host", "a"): None})
    return state.path


def test_memory_and_entries_outlast_the_process_and_numbers_are_never_reused(path):
    with closing(State(path, "pilot", "V1")) as state:
        assert state.memory("host") == {"b": b"2"}
        assert state.oldest_entries(max_bytes=6) == (1, [b"one", b"two"])
        state.drop_entries(3)
        state.save({}, [b"four"])
        assert (state.oldest_entries(max_bytes=1), state.waiting) == ((4, [b"four"]), 1)


def test_memory_is_not_stored_without_its_entries(path):
    with closing(State(path, "pilot", "V1")) as state:
        with pytest.raises(InputError):
            state.save({("host", "b"): b"3"}, [None])
        assert state.memory("host") == {"b": b"2"}


def test_the_state_of_another_run_is_refused(path):
    with pytest.raises(InputError, match='belongs to node "V1" of run "pilot"'):
        State(path, "trial", "V1")


def test_a_later_format_is_refused(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")
    with pytest.raises(InputError, match="later version"):
        State(path, "pilot", "V1")


def test_a_file_of_another_kind_is_refused_and_left_alone(path):
    path.write_text("notes " * 100)
    with pytest.raises(InputError, match="not a database"):
        State(path, "pilot", "V1")
    assert path.read_text() == "notes " * 100
