"""Priors, posteriors and designs in words and tables, as a protocol states them."""

from typing import Any

import pandas as pd

from trialwidgets.borrowing.design import Design
from trialwidgets.borrowing.normal import NormalMAP, Normals
from trialwidgets.borrowing.spx import SPx
from trialwidgets.core import citations

SOURCES = (
    f"{citations.SCHWARTZ_BORROWING} The robust MAP prior is that of Schmidli and colleagues "
    "(2014), and the ELIR effective size that of Neuenschwander and colleagues (2020)."
)


def noun(prior: Any) -> str:
    """What a prior or a posterior is for."""
    return "mean" if isinstance(prior, NormalMAP | Normals) else "rate"


def value(prior: Any, number: float) -> str:
    """A rate as a percentage, or a mean as it stands."""
    return f"{number:.4g}" if noun(prior) == "mean" else f"{100 * number:.3g}%"


def estimate(posterior: Any) -> str:
    """A posterior's mean and interval."""
    form = "{:.4g}" if noun(posterior) == "mean" else "{:.1%}"
    mean, low, high = map(form.format, (posterior.mean, *posterior.interval()))
    return f"{mean} (95% interval {low} to {high})"


def worth(ess: float) -> str:
    """The effective sample size as a sentence, which explains itself when negative."""
    if (patients := round(ess)) >= 0:
        return f"The prior is worth {patients:,} patient{'s' * (patients != 1)} (ESS)."
    return (
        f"The ESS is −{-patients:,}: history and the new controls disagree, which leaves the rate "
        "less certain than these patients alone would."
    )


def finding(after: Any) -> str:
    """The end of a sentence that gives the control arm's estimate, and then the prior's worth."""
    return f"the control {noun(after)} is {estimate(after)}. {worth(after.ess)}"


def vote(after: Any) -> str:
    """The weights of the prior's parts, and then the `finding`."""
    weights = ", ".join(f"{name} {weight:.0%}" for name, weight in after.weights.items())
    return f"the weights are {weights}, and {finding(after)}"


def axis(prior: Any, label: str, percent: str = "") -> dict[str, Any]:
    """The keywords for an x axis on the outcome's scale."""
    return {"x": f"{label} {noun(prior)}", "percent": "x" * (noun(prior) == "rate") + percent}


def observed(prior: Any) -> Any:
    """Each historical arm's rate or mean."""
    return prior.history.responders / (prior.history.size if noun(prior) == "rate" else 1)


def prior_in_words(prior: Any) -> str:
    """The history, the model and what the prior is worth."""
    start, sizes, binary = prior.posterior(0, 0), prior.history.size, noun(prior) == "rate"
    if isinstance(prior, SPx):
        weights = ", ".join(f"{name} {weight:g}" for name, weight in prior.weights.items())
        known = ", ".join(f"{name} = {each}" for name, each in prior.new_trial.items())
        model = f"an SPx prior (weights: {weights}; covariates: {known or 'none'})"
    else:
        scale, mu = prior.hyperpriors.tau_scale, prior.hyperpriors.mean_prior
        spread = f"half-normal({scale:g})" if scale else "half-Cauchy(2.5)"
        centre = f"N({mu[0]:g}, {mu[1]:g}²)" if mu else "Cauchy(2.5)"
        model = (
            f"a meta-analytic predictive prior with weight {start.weights['map']:g}, the rest "
            f"being {'uniform' if binary else 'a normal worth one patient'}. The arms' true "
            f"{'logits' if binary else 'means'} are N(μ, τ²), with τ ~ {spread} and μ ~ {centre}"
        )
    treated = "the vague prior Beta(½, ½)"
    if not binary:
        treated = f"a flat prior. The SD is taken to be {prior.sd:g}"
    return (
        f"The control {noun(prior)} borrows from {len(sizes)} historical arms ({sizes.sum():,.0f} "
        f"patients) through {model}. The prior is worth about {start.elir:,.0f} patients, by "
        "the expected local information ratio (ELIR). A cruder measure from its variance gives "
        f"{start.ess:,.0f}, since any vague part inflates the variance. The treated arm borrows "
        f"nothing, and has {treated}."
    )


def prior_tables(prior: Any) -> dict[str, pd.DataFrame]:
    """The historical arms, and for a rate the prior's Beta mixture."""
    past, result = prior.history, "Responders" if noun(prior) == "rate" else "Mean"
    arms = past.covariates.assign(**{"Patients": past.size.astype(int), result: past.responders})
    tables = {"Historical control arms": arms}
    if noun(prior) == "rate":
        tables["The prior, approximated by Beta(a, b) distributions"] = prior.mixture().round(3)
    return tables


def interim_table(design: Design) -> dict[str, pd.DataFrame]:
    """The interim decisions, under headings for a protocol."""
    table = design.interim_table().round().astype(int).reset_index()
    headings = [f"First stage: {table.columns[0]}", "ESS", "Further controls", "Controls in all"]
    return {"Interim decisions": table.set_axis(headings, axis=1)}
