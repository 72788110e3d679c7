"""One fit, one posterior and one slider move, beside JAGS."""

from functools import partial
from itertools import count

from benchmarks.measure import move_milliseconds, run_r, seconds, show
from trialwidgets import borrowing, datasets
from trialwidgets.borrowing import explorers, scenarios
from trialwidgets.core.errors import collect_reports

NEW_TRIAL = {"prior_mtx": 1, "mean_age": 53}

# The whole SPx model with the new trial inside it, as a general-purpose sampler needs it.
MODEL = """model {
  for (i in 1:P) { beta[i] ~ dt(0, 1 / 2.5^2, 1) }
  tau ~ dt(0, 1 / 2.5^2, 1) T(0,)
  sigma ~ dt(0, 1 / scale^2, 1) T(0,)
  line <- inprod(beta, x_new)
  for (h in 1:H) {
    mu[h] <- inprod(beta, x[h, ])
    theta[h] ~ dnorm(mu[h], 1 / tau^2)
    y[h] ~ dbin(ilogit(theta[h]), n[h])
    w[h] <- pow(0.5, abs(ilogit(mu[h]) - ilogit(line)) / 0.05)
  }
  hist ~ dnorm(inprod(w, theta) / sum(w), 1 / sigma^2)
  reg ~ dnorm(line, 1 / (c * tau^2))
  ind ~ dbeta(0.5, 0.5)
  z ~ dcat(p)
  rate <- equals(z, 1) * ilogit(hist) + equals(z, 2) * ilogit(reg) + equals(z, 3) * ind
  y_new ~ dbin(rate, n_new)
}"""


def jags(responders, size, draws, *, scale=0.02, c=1 / 25, p=(1 / 8, 1 / 8, 3 / 4)):
    """Seconds, the three weights, and the rate's mean and SD, for the adalimumab trials."""
    trials = datasets.adalimumab_trials()
    columns = "\n".join(f"{name} <- c{tuple(trials[name].tolist())}" for name in trials.columns[1:])
    printed = run_r(
        f"""{columns}
        age <- function(a) (a - mean(mean_age)) / (2 * sd(mean_age))
        data <- list(y = responders, n = size, H = 11, P = 3, y_new = {responders}, n_new = {size},
          x = cbind(1, prior_mtx - mean(prior_mtx), age(mean_age)),
          x_new = c(1, 1 - mean(prior_mtx), age(53)), scale = {scale}, c = {c}, p = c{p})
        inits <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
        time <- system.time({{
          m <- jags.model(textConnection("{MODEL}"), data, inits, quiet = TRUE)
          s <- coda.samples(m, c("rate", "z"), {draws}, progress.bar = "none")[[1]]
        }})
        cat(time[["elapsed"]], tabulate(s[, "z"], 3) / {draws}, mean(s[, "rate"]), sd(s[, "rate"]))
        """,
        "rjags",
    )
    return printed and [float(word) for word in printed.split()]


def main():
    trials, seeds = (
        datasets.adalimumab_trials(),
        count(1),
    )  # A new seed gets past the cache of fits.
    fifty = scenarios.scenario(2, covariates=6)

    def fit(history, new_trial):
        with collect_reports():
            return borrowing.SPx(history, new_trial=new_trial, seed=next(seeds))

    show("SPx fit, 11 trials", seconds(lambda: fit(trials, NEW_TRIAL)), "s", at_most=3)
    large = seconds(lambda: fit(fifty.history, fifty.new_trial), 3)
    show("SPx fit, 50 trials and 6 covariates", large, "s", at_most=10)

    prior = fit(trials, NEW_TRIAL)
    ours = seconds(lambda: prior.posterior(22, 75), 1000)
    show("One posterior", 1000 * ours, "ms", at_most=1)
    if peer := jags(22, 75, 24_000):
        show("  JAGS, the same posterior from as many draws (24,000)", peer[0], "s")
        show("  times faster", peer[0] / ours, "×", at_least=1000)
        show("  gap between the two means", abs(peer[4] - prior.posterior(22, 75).mean))

    older = NEW_TRIAL | {"mean_age": 55}
    show("New covariates", 1000 * seconds(lambda: prior.replace(new_trial=older), 20), "ms")
    show("New prior weights", 1000 * seconds(lambda: prior.replace(weights=(0, 0.5, 0.5))), "ms")
    curves = seconds(lambda: borrowing.Design(prior).operating([k / 100 for k in range(5, 61)]))
    show("Operating characteristics, adaptive design of 150, at 56 rates", curves, "s")
    target = {"rate": 0.3, "low": 0.25, "high": 0.35, "effect": 0.15}
    for adaptive in (False, True):
        sizing = partial(borrowing.smallest_trial, prior, **target, adaptive=adaptive)
        show(f"Smallest calibrated trial, adaptive={adaptive}", seconds(sizing), "s")
    for factory in (explorers.experts, explorers.methods, explorers.interim):
        move = move_milliseconds(factory(), "responders")
        show(f"Responder slider, {factory.__name__}", move, "ms", at_most=25)
    show("Age slider, experts", move_milliseconds(explorers.experts(), "mean_age"), "ms")


if __name__ == "__main__":
    main()
