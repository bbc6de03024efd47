import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.decoders import CHECKS, SOUND

AWKWARD = [b"\x7f\xf0" + bytes(6), bytes(6) + b"\xf0\x7f", b"\xff" * 8, b"nan", b"1e999", b"&#0;"]
SPLICES = st.tuples(st.integers(0, 300), st.integers(0, 8), st.binary() | st.sampled_from(AWKWARD))


@pytest.mark.parametrize("kind", CHECKS)
@settings(max_examples=200)
@given(splices=st.lists(SPLICES, max_size=3), length=st.none() | st.integers(0, 300))
def test_a_damaged_message_is_read_or_refused_and_nothing_else(kind, splices, length):
    data = bytearray(SOUND[kind])
    for start, replaced, new in splices:
        data[start : start + replaced] = new
    CHECKS[kind](bytes(data[:length]))
