import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from trialwidgets.core.search import smallest


@given(st.lists(st.integers(0, 300), min_size=1), st.integers(0, 50), st.integers(50, 250))
def test_it_finds_what_counting_finds(needs, fewest, most):
    counted = [next((n for n in range(fewest, most + 1) if n >= need), np.nan) for need in needs]
    np.testing.assert_array_equal(smallest(lambda n: n >= np.array(needs), fewest, most), counted)
    np.testing.assert_equal(smallest(lambda n: n >= needs[0], fewest, most), counted[0])
