"""A block's payload leaves out what its grid has, and still gives back every number."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from volspec.engine.reuse import packing
from volspec.models.containers import Fits
from volspec.store.blocks import StoredBlock


def packed(values, point):
    days = np.arange(len(values))
    numbers = dict.fromkeys(Fits.__dataclass_fields__, np.sqrt(days))
    own = {"names": ("a", "b"), "n_obs": days, "status": (days % 4).astype(np.int8)}
    fits = Fits(**numbers | own | {"values": values, "point": point})
    return fits, StoredBlock(1, "key", *packing.pack_fits(fits, np.datetime64("2020-01-01") + days))


@given(arrays(float, (3, 2)), arrays(float, st.tuples(st.just(3), st.integers(0, 3))))
def test_any_fits_come_back(values, point):
    fits, block = packed(values, point)
    np.testing.assert_equal(vars(packing.unpack_fits(block).fits), vars(fits))


def test_a_multiple_of_the_estimates_is_not_stored_again():
    values, others = np.random.default_rng(0).uniform(size=(2, 128, 2))
    fits, block = packed(values, values / [0.3, 1])
    np.testing.assert_equal(vars(packing.unpack_fits(block).fits), vars(fits))
    assert len(packed(values, others)[1].payload) - len(block.payload) > 0.9 * values.nbytes
