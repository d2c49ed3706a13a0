import pytest

from odt_stream.model.errors import InputError


def test_a_window_is_written_as_the_files_clock_times_are(seconds):
    assert seconds("0700", "0900", "1100", start="0800", end="1000") == [32_400]
    assert seconds("0700", "0900", "1100", start="28800", end="36000") == [32_400]


@pytest.mark.parametrize("bound", [{"start": "0800"}, {"start": "08.00"}, {"end": "20260505"}])
def test_a_bound_that_looks_like_a_clock_or_a_date_is_not_taken_for_seconds(seconds, bound):
    with pytest.raises(InputError, match="would be seconds"):
        seconds("2026-05-04 07:00", "2026-05-06 09:00", **bound)
