"""The designs that cannot exist, and those in which the formula should not be trusted."""

from typing import TYPE_CHECKING

import numpy as np

from trialwidgets.core.cautions import first_where, nearest_split, warn_of_covariates, warn_of_split
from trialwidgets.core.checks import Numbers
from trialwidgets.core.errors import InputError, report

if TYPE_CHECKING:
    from trialwidgets.planning.trial import Trial

_FEW_EVENTS = 10


def refuse_impossible(trial: "Trial") -> None:
    """Raise an `InputError` that says why no such trial can be run or analysed."""
    bottom, top, chosen = trial.levels[0], trial.levels[-1], trial.level(trial.randomized)
    if len(set(trial.names)) < len(trial.names):
        raise InputError(f"Each level needs its own name; got {trial.names}.")
    if np.any(bottom.icc):
        raise InputError(
            f"The bottom level, {bottom.name!r}, takes no icc: its share is what the others leave. "
            "List the levels from the bottom up, and give each icc to the level that does the "
            "grouping, such as the school."
        )
    shares = sum(level.icc for level in trial.levels)
    if found := first_where(shares >= 1, shares):
        raise InputError(
            f"The levels' icc add up to {found[0]:g}, which leaves no variance for {bottom.name!r}."
            " They are shares of one total, so they must add up to less than 1."
        )
    for level in trial.levels[: len(trial.levels) - len(trial.blocks)]:
        if np.any(level.tau2):
            raise InputError(
                f"{level.name!r} cannot have a tau2, since each of its units is in one arm only. "
                f"tau2 belongs to a block: a level above {chosen.name!r}, the randomized one."
            )
    if np.any(top.cv):
        raise InputError(
            f"The top level, {top.name!r}, has one count and so no cv. If its units differ in "
            "size, give cv to the level below it."
        )
    if found := first_where(trial.compliance <= 0, trial.take_up, trial.crossover):
        raise InputError(
            "take_up ({:g}) must be above crossover ({:g}), or the arms do not differ.".format(
                *found
            )
        )
    if trial.control_rate is not None and np.any(trial.sd != 1):
        raise InputError("Give sd or control_rate, not both: a yes/no outcome's rate fixes its SD.")
    if found := first_where(chosen.count < 2, chosen.count):
        raise InputError(
            f"Two arms need a count of at least 2 at the randomized level, {chosen.name!r}; "
            f"got {found[0]:g}."
        )
    if found := first_where(trial.df < 1, trial.df):
        raise InputError(f"This design has {found[0]:g} degrees of freedom. {_more_df(trial)}")
    if found := first_where(trial.residual_df() < 1, chosen.covariates):
        raise InputError(
            f"{found[0]:g} covariates of {chosen.name!r} leave no degrees of freedom. Use fewer, "
            "or recruit more."
        )


def _more_df(trial: "Trial") -> str:
    if trial.blocks and trial.effects == "fixed":
        return (
            f"Fixed effects need more than 2 of {trial.randomized!r} in a block. For matched "
            'pairs, use effects="constant" or "random".'
        )
    random = trial.blocks and trial.effects == "random"
    name = trial.levels[-1].name if random else trial.randomized
    fixed = ', or ask about these blocks alone with effects="fixed"' if random else ""
    return f"A test needs at least 1: raise the count of {name!r}, use fewer covariates{fixed}."


def refuse_impossible_rate(trial: "Trial", effect: Numbers) -> None:
    """Raise an `InputError` if an effect takes a rate out of 0 to 1."""
    if trial.control_rate is not None:
        rate = trial.control_rate + trial.compliance * effect
        if found := first_where((rate < -1e-12) | (rate > 1 + 1e-12), effect, rate):
            raise InputError(
                "effect={:g} would make the treated arm's rate {:.3g}. With a control_rate, an "
                "effect is a difference in rates, such as 0.06 for 70% against 76%.".format(*found)
            )


def warn(trial: "Trial", effect: Numbers) -> None:
    """Report each assumption of the formula that the design itself contradicts."""
    chosen, p = trial.level(trial.randomized), trial.p_treated
    if np.any(chosen.covariates):
        parts = trial.variance_parts()
        share = 1 - sum(parts[block.name] for block in trial.blocks) / sum(parts.values())
        warn_of_covariates(chosen.covariates, trial.residual_df(), trial.df, share)
    warn_of_split(f"of {chosen.name!r}", chosen.count, p)
    if trial.blocks and np.any(chosen.attrition):
        treated = nearest_split(chosen.count, p)
        arms = (treated, chosen.count - treated)
        broken = 1 - (1 - chosen.attrition ** arms[0]) * (1 - chosen.attrition ** arms[1])
        if found := first_where(broken > 0.03, broken):
            report(
                f"Attrition will empty an arm of about {found[0]:.0%} of the blocks, which then "
                f"say nothing. Give that share as the attrition of {trial.blocks[0].name!r}, in "
                f"place of that of {chosen.name!r}, or use larger blocks."
            )
    for level in trial.levels:
        if np.any(level.cv > 1):
            report(f"With a cv above 1 for {level.name!r}, the allowance for sizes is only rough.")
    for block in trial.blocks:
        if trial.effects == "constant" and np.any(block.tau2):
            report(
                f'effects="constant" assumes that tau2 is 0, so that of {block.name!r} is ignored. '
                'If effects vary, use "random" or "fixed".'
            )
        if np.any(block.r2):
            report(
                f"The r2 of {block.name!r} changes nothing, since blocking removes that variance "
                "already. If a covariate explains differences in effects, lower tau2."
            )
    if trial.control_rate is not None:
        _warn_of_few_events(trial, effect)


def _warn_of_few_events(trial: "Trial", effect: Numbers) -> None:
    """Events in one cluster come together, so they count for less by the design effect."""
    design_effect, people, share = 1.0, 1.0, 0.0
    for level in trial.levels[: len(trial.levels) - len(trial.blocks)]:
        design_effect, share = design_effect + people * level.icc, share + level.icc
        people = people * level.kept
    worth = trial.total(trial.names[0], analysed=True) / (design_effect - share)
    treated_rate = trial.control_rate + trial.compliance * effect
    arms = [(trial.control_rate, 1 - trial.p_treated), (treated_rate, trial.p_treated)]
    events = np.fmin(*(worth * size * np.minimum(rate, 1 - rate) for rate, size in arms))
    if found := first_where(events < _FEW_EVENTS, events):
        report(
            f"One arm can expect the rarer outcome only about {found[0]:.1f} times (counting "
            f"clustered people for less). Below {_FEW_EVENTS}, the normal approximation can be "
            "several points of power out: recruit more, or check by simulating your analysis."
        )
