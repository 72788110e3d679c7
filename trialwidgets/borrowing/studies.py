"""The simulation study of section 2.4, repeated for many historical sets."""

import numpy as np
import pandas as pd

from trialwidgets.borrowing.design import Design
from trialwidgets.borrowing.fit import DRAWS
from trialwidgets.borrowing.outcomes import binomial
from trialwidgets.borrowing.priors import NoBorrowing, Prior, RobustMAP
from trialwidgets.borrowing.scenarios import NAMES, scenario
from trialwidgets.borrowing.spx import EXPERTS, SPx
from trialwidgets.core.errors import collect_reports
from trialwidgets.core.studies import Study

SETS = 20
SIZES = (150, 80)
PERCENTILES = (5, 25, 50, 75, 95)


def performance(design: Design, rate: float) -> dict[str, float]:
    """The tables' measures: type I error by the nonzero rule, and power by the clinical one.

    `one_sided` is the type I error under another reading of the nonzero rule, P(δ > 0) ≥ 0.95.
    """
    row = design.operating(rate).iloc[0][["size", "bias", "rmse", "coverage", "width", "type1"]]
    one_sided = design.operating(rate, rule="clinical", margin=0)["type1"].iloc[0]
    power = design.operating(rate, effect=0.3, rule="clinical", margin=0.2)["power"].iloc[0]
    return row.to_dict() | {"one_sided": one_sided, "power": power}


def weight_percentiles(prior: SPx, n: int, rate: float) -> dict[str, float]:
    """Percentiles of each expert's posterior weight over repeated trials (figure 2.4.1)."""
    weights = pd.DataFrame([prior.posterior(y, n).weights for y in range(n + 1)])
    chance = binomial(n, np.array([rate]))[0]
    return {
        f"{expert}_{p}": np.percentile(weights[expert], p, weights=chance, method="inverted_cdf")
        for expert in EXPERTS
        for p in PERCENTILES
    }


def _one_history(
    rng: np.random.Generator, replicates: int, number: int, history: int
) -> pd.DataFrame:
    """Every method on one historical set. `replicates` is the sampler's number of draws."""
    setting, seed = scenario(number, seed=history), int(rng.integers(2**31))
    past, rows = setting.history, []
    with collect_reports():  # The new trial of scenarios 2 and 4 is meant to be out of range.
        spx = SPx(past, new_trial=setting.new_trial, draws=replicates, seed=seed)
        robust = RobustMAP(past, draws=replicates, seed=seed)
        fits = [spx.fit, robust.fit]
        priors: dict[str, Prior] = {
            "SPx": spx,
            "SPx C.": spx.replace(variant="careful"),
            "SPx D.": spx.replace(variant="diffuse"),
            "RMAP": robust,
            "Ind.": NoBorrowing(),
        }
        if number <= 2:
            everything = scenario(number, covariates=6, seed=history).new_trial
            priors["SPx 6"] = full = SPx(past, new_trial=everything, draws=replicates, seed=seed)
            fits.append(full.fit)
        for method, prior in priors.items():
            for n in SIZES[:1] if method == "SPx 6" else SIZES:
                for kind in ["Fixed"] if method == "Ind." else ["Fixed", "Adapt."]:
                    row = performance(Design(prior, n, adaptive=kind != "Fixed"), setting.rate)
                    if (method, kind) == ("SPx", "Fixed"):
                        row |= weight_percentiles(spx, n, setting.rate)
                    rows.append({"method": method, "design": kind, "n": n} | row)
    return pd.DataFrame(rows).assign(r_hat=max(fit.summary()["r_hat"].max() for fit in fits))


SCENARIOS = Study(
    "borrowing-scenarios",
    f"SPx and its rivals in four scenarios, for {SETS} historical sets each",
    [{"number": number, "history": history} for history in range(SETS) for number in NAMES],
    _one_history,
    replicates=DRAWS,
)
STUDIES = [SCENARIOS]
