import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numcodecs import Blosc

from heliocube.cube import blosc_blocks, chunks


@given(st.integers(0, 10**6), st.sampled_from([Blosc.SHUFFLE, Blosc.BITSHUFFLE]), st.sampled_from([1, 300, 2**16]))
def test_cut_blocks_hold_the_bytes_of_the_whole(seed, shuffle, levels):
    random, codec = np.random.default_rng(seed), Blosc("lz4", 5, shuffle)
    values = random.integers(0, levels, random.integers(1, 700_000)).astype(np.uint16)
    start, stop = sorted(random.choice(values.nbytes + 1, 2, replace=False).tolist())
    data, first, last = blosc_blocks.covering(chunks.compress(values, codec), start, stop)
    assert first <= start and stop <= last and codec.decode(data) == values.tobytes()[first:last]


def test_one_slot_takes_a_part_of_a_full_chunk():
    values = np.arange(12 * 256 * 256).astype(np.int16)
    _, first, last = blosc_blocks.covering(chunks.compress(values), 5 * 2**17, 6 * 2**17)
    assert last - first <= values.nbytes / 3
