import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from trialwidgets import InputError
from trialwidgets.multisite import ClusterDesign, IndividualDesign, best_split, published

SLIDES = IndividualDesign(J=50, n=20, tau2=0.0225, rho=0.15, r2=0.4)
DISTRICTS = published.DESIGNS["cluster"].replace(J=8, clusters=6)

shares = st.floats(0, 0.45)
common = {"J": st.integers(3, 300), "tau2": st.floats(0.005, 0.2), "p_treated": st.floats(0.1, 0.9)}
designs = st.one_of(
    st.builds(IndividualDesign, n=st.integers(4, 500), rho=shares, r2=shares, **common),
    st.builds(
        ClusterDesign,
        clusters=st.integers(4, 40),
        n=st.integers(1, 200),
        rho_site=shares,
        rho_cluster=shares,
        r2_cluster=shares,
        **common,
    ),
)


@pytest.mark.parametrize(("method", "matches"), [("exact", [40, 36]), ("paper", [37, 30])])
def test_the_mdes_tables_follow_the_noncentral_t(method, matches):
    agreed = published.scorecard(method).query("status == 'match'")["item"].value_counts()
    assert agreed[["MDES, individual", "MDES, cluster"]].tolist() == matches


def test_all_six_tables_reproduce_but_for_four_cells():
    card = published.scorecard()
    tables = card[card["item"].str.startswith("MDES")]
    assert len(tables) == 234
    differing = tables[tables["status"] == "differs"].set_index("cell")["computed"].to_dict()
    assert differing == pytest.approx(
        {
            "n=10, J=200": 0.247,
            "n=500, J=100": 0.041,
            "clusters=6, J=4": 0.421,
            "clusters=10, J=12": 0.2025,
        },
        abs=5e-4,
    )


@given(designs, st.sampled_from([1, 2]), st.floats(0.5, 0.95))
def test_each_minimum_detectable_value_has_the_power_asked_for(design, sides, power):
    assert design.power(design.mdes(power=power, sides=sides), sides=sides) == pytest.approx(power)
    assert design.power_sd(design.mdessd(power=power)) == pytest.approx(power)
    difference = design.mdesd(0.3, power=power, sides=sides)
    if math.isnan(difference):
        assert design.power_difference(design.max_difference(0.3), 0.3, sides=sides) < power
    else:
        assert design.power_difference(difference, 0.3, sides=sides) == pytest.approx(power)


@given(
    designs,
    st.sampled_from(["J", "n", "clusters"]),
    st.sampled_from(["effect", "tau", "difference"]),
)
def test_required_is_the_smallest_size_that_is_enough(design, size, goal):
    assume(hasattr(design, size))
    method = {"effect": "power", "tau": "power_sd", "difference": "power_difference"}[goal]

    def power(value):
        return getattr(design.replace(**{size: value}), method)(0.14)

    try:
        needed = design.required(size, **{goal: 0.14})
    except InputError as error:
        assert "More sites are needed" in str(error)
        assert power(10**8) < 0.8
    else:
        assert power(needed) >= 0.8
        assert needed <= 3 or power(needed - 1) < 0.8


def test_an_unreachable_target_says_how_many_sites_would_do():
    few = SLIDES.replace(J=10, n=100)
    with pytest.raises(InputError, match="More sites are needed: 36 at n=100, and at least 20"):
        few.required("n", effect=0.1)
    assert few.replace(J=19, n=1e12).power(0.1) < 0.8 < few.replace(J=20, n=1e12).power(0.1)


def test_arrays_broadcast_and_scalars_stay_python_scalars():
    grid = SLIDES.replace(J=[[10], [50]], n=[20, 100, 500])
    assert grid.mdes()[1, 0] == pytest.approx(SLIDES.mdes())
    assert grid.required("J", effect=0.2)[1, 0] == SLIDES.required("J", effect=0.2)
    results = [SLIDES.mdes(), SLIDES.power(0.2), SLIDES.mdessd(), SLIDES.mdesd(), SLIDES.power_sd()]
    assert {type(result) for result in results} == {float}
    assert type(SLIDES.required("J", effect=0.2)) is int


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SLIDES.replace(J=1), "J must be a whole number at least 2; got 1"),
        (lambda: SLIDES.replace(J=2.5), "J must be a whole number"),
        (lambda: SLIDES.replace(n="20"), "n must be a number at least 2; got '20'"),
        (lambda: SLIDES.replace(tau2=math.nan), "tau2 must be .* got nan"),
        (lambda: SLIDES.replace(rho=15), "rho must be a number at least 0 and below 1; got 15"),
        (lambda: SLIDES.replace(J=[5, 6], n=[4, 5, 6]), "do not broadcast"),
        (lambda: DISTRICTS.replace(rho_site=0.95), "rho_site \\+ rho_cluster"),
        (lambda: SLIDES.mdes(method="best"), "method must be one of 'exact', 'paper'"),
        (lambda: SLIDES.mdes(sides=3), "sides must be one of"),
        (lambda: SLIDES.replace(n=2).mdessd(), "raise n"),
        (lambda: SLIDES.replace(J=2).mdesd(), "J at least 3"),
        (lambda: SLIDES.power_difference(0.5), "at most Δmax = 0.3"),
        (lambda: SLIDES.required("clusters", effect=0.2), "size must be one of 'J', 'n'"),
        (lambda: SLIDES.required("J", effect=0), "effect must be above 0"),
        (lambda: SLIDES.required("J"), "Give one of"),
        (lambda: best_split(SLIDES, budget=99, site_cost=50, person_cost=1), "at least 162"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("goal", ["mdes", "mdessd", "mdesd"])
@pytest.mark.parametrize(
    ("design", "costs", "unit_cost"),
    [
        (SLIDES, {"person_cost": 70}, 70),
        (DISTRICTS, {"person_cost": 1, "cluster_cost": 250}, 450),
    ],
)
def test_the_best_split_beats_every_affordable_design(design, costs, unit_cost, goal):
    J, units = np.mgrid[3:120, 4:700].reshape(2, -1)
    affordable = J * (1100 + units * unit_cost) <= 130_000
    every = design.replace(J=J[affordable], **{design.UNITS: units[affordable]})
    best = best_split(design, budget=130_000, site_cost=1100, goal=goal, **costs)
    assert best.cost <= 130_000
    assert best.detectable == pytest.approx(np.nanmin(getattr(every, goal)()))
