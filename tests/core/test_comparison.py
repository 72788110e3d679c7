import math

import pytest

from trialwidgets.core.comparison import Scoresheet, status


@pytest.mark.parametrize(
    ("printed", "computed", "se", "expected"),
    [
        ("0.10", 0.1049, 0, "match"),
        ("0.10", 0.1051, 0, "rounding"),
        ("0.1", 0.14, 0, "match"),
        ("0.10", 0.1101, 0, "differs"),
        ("0.10", 0.129, 0.01, "monte_carlo"),
        ("0.10", 0.131, 0.01, "differs"),
        ("785", 786, 0, "rounding"),
        ("--", math.nan, 0, "match"),
        ("--", 0.2, 0, "differs"),
        ("0.2", math.nan, 1, "differs"),
    ],
)
def test_statuses(printed, computed, se, expected):
    assert status(printed, computed, se) == expected


def test_no_printed_number_can_be_skipped():
    with pytest.raises(LookupError, match="nothing was computed"):
        Scoresheet("multisite", "A paper").frame()
