"""Dose-ranging trials: the gain, a whole trial, an explorer's step, and MCP-Mod beside R."""

import copy

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import run_r, seconds, show
from trialwidgets import datasets, dose_ranging
from trialwidgets.dose_ranging import explorers
from trialwidgets.dose_ranging.design import pick
from trialwidgets.dose_ranging.information import entropy
from trialwidgets.dose_ranging.models import Averaged, prior_model
from trialwidgets.dose_ranging.scenarios import DOSES, SCENARIOS
from trialwidgets.dose_ranging.simulation import PARTICLES

RATES = SCENARIOS["Emax easy"].rates()
EXAMPLE = (DOSES, [1, 2, 3, 5, 6, 7], [10] * 6)
R_SCRIPT = """
data(migraine); d <- migraine$dose / 200
m <- Mods(linear = NULL, linlog = NULL, quadratic = -1/1.5, emax = 0.2, sigEmax = c(0.5, 3),
          doses = d, addArgs = list(off = 1))
go <- function() {
  g <- glm(cbind(painfree, ntrt - painfree) ~ factor(dose) - 1, binomial, migraine)
  MCPMod(d, coef(g), S = vcov(g), models = m, type = "general", Delta = 0.5, critV = TRUE)
}
r <- go()
cat(median(replicate(5, system.time(go())[["elapsed"]])), r$MCTtest$tStat, r$modcrit)
"""


def trial_by_definition():
    """Algorithm 4.2 as printed: the same sampler, updated for every dose and every outcome."""
    rng = np.random.default_rng(0)
    model = prior_model("bma", np.array(DOSES, dtype=float), 0.4, PARTICLES, 1, rng)
    y, n = rng.binomial(5, RATES)[None], np.full((1, 6), 5)
    model.update(y, n)
    while n.sum() < 250:
        chances, gains = model.joint(5)[0].sum(axis=1), np.full(6, entropy(model.med()[0]))
        for dose, at in enumerate(np.eye(6, dtype=int)):
            for responders in range(6):
                future = Averaged({name: copy.copy(c) for name, c in model.clouds.items()})
                future.update(y + responders * at, n + 5 * at)
                gains[dose] -= chances[dose, responders] * entropy(future.med()[0])
        gains = np.maximum(gains, 1e-12)
        at = np.eye(6, dtype=int)[pick(gains / gains.sum(), rng.random())]
        y, n = y + rng.binomial(5 * at, RATES), n + 5 * at
        model.update(y, n)


def main():
    p = dose_ranging.posterior(*EXAMPLE, particles=6668)
    p.information_gain()
    show("Gains for 6 doses from 20,000 particles", 1000 * seconds(p.information_gain, 50), "ms")
    show(
        "A posterior at the default precision",
        seconds(lambda: dose_ranging.posterior(*EXAMPLE)),
        "s",
    )

    seeds = iter(range(100))

    def trials(count):
        return dose_ranging.simulate_trials(DOSES, RATES, trials=count, stop_at=1, seed=next(seeds))

    alone, slow = seconds(lambda: trials(1), 9), seconds(trial_by_definition, 3)
    shared = seconds(lambda: trials(100), 3) / 100
    show("A 250-patient BUD trial under averaging, alone", alone, "s", at_most=0.15)
    show("  for each of 100, which share particles", shared, "s", at_most=0.15)
    show("  peer: a posterior for every possible outcome", slow, "s")
    show("  times faster than the peer, alone", slow / alone, "×", at_least=20)
    show("  times faster than the peer, among 100", slow / shared, "×", at_least=20)

    five = ([0, 10, 25, 50, 100], [0.1, 0.2, 0.32, 0.48, 0.58])
    sizing = seconds(lambda: dose_ranging.trial_size(*five), 1)
    show("The size of three designs, from 1,000 trials each", sizing, "s", at_most=30)

    explorer = explorers.run_a_trial(truth="Threshold hard")
    step = seconds(explorer.buttons["Let the rule choose"].click, 40)
    show("One cohort in the explorer, picture included", 1000 * step, "ms", at_most=150)

    counts = datasets.migraine_trial().to_numpy().T
    ours = dose_ranging.mcp_mod(*counts).tests
    show(
        "MCP-Mod on the migraine trial", 1000 * seconds(lambda: dose_ranging.mcp_mod(*counts)), "ms"
    )
    if printed := run_r(R_SCRIPT, "DoseFinding"):
        elapsed, *theirs = map(float, printed.split())
        show("  peer: R's DoseFinding", 1000 * elapsed, "ms")
        gap = np.abs(np.r_[ours["z"], ours["aic"]] - theirs).max()
        show("  largest gap in a statistic or an AIC", gap, at_most=0.001)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
