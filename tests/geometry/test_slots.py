from hypothesis import given
from hypothesis import strategies as st

from heliocube.geometry.slots import Slots


@given(st.integers(-3000, 30_000))
def test_a_scan_belongs_to_the_next_five_minutes(end):
    assert 0 <= Slots(0, 30_000, 300).index_of_scan(end) * 300 - end < 300


@given(st.integers(-3000, 30_000), st.sampled_from([600, 900, 3600]))
def test_with_a_coarser_step_it_belongs_to_the_nearest_slot(end, step):
    assert abs(Slots(0, 30_000, step).index_of_scan(end) * step - end) <= step / 2


def test_the_end_is_excluded():
    assert Slots(0, 900, 300).times.tolist() == [0, 300, 600]
