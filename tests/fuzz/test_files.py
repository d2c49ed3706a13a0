"""A damaged file gives a result or a clear error. A hang fails by the suite's time limit."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odt_stream.formats.streets import cache as network_cache
from odt_stream.model.errors import InputError
from tests.fuzz.damage import damaged
from tests.fuzz.subjects import SUBJECTS, parquet


@pytest.mark.slow
@pytest.mark.parametrize("subject", SUBJECTS)
def test_damage_ends_in_a_result_or_a_message(subject, tmp_path, monkeypatch):
    monkeypatch.setattr(network_cache, "cache_folder", lambda: tmp_path / "cache")
    use = subject(tmp_path / "in")
    assert use(tmp_path / "out")
    good = {path: path.read_bytes() for path in sorted(tmp_path.glob("in/**/*.*"))}

    # Each reading of Parquet starts a process.
    @settings(max_examples=40 if subject is parquet else 200)
    @given(st.sampled_from(list(good)), st.randoms(use_true_random=True))
    def check(path, dice):
        path.write_bytes(damaged(good[path], dice))
        try:
            use(tmp_path / "out")
        except InputError as error:
            message = str(error)
        else:
            return
        finally:
            path.write_bytes(good[path])
        assert "Traceback" not in message
        assert len(message.split()) > 2

    check()
