"""The two-stage design (Schwartz 2022, section 2.3), and how it behaves over repeated trials."""

import math
from bisect import bisect_right
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.borrowing.outcomes import Outcomes, binomial
from trialwidgets.borrowing.posterior import check_arm, doubt, rule_margin
from trialwidgets.borrowing.priors import Prior
from trialwidgets.core.checks import FloatArray, Numbers, count, number, numbers, one_of
from trialwidgets.core.errors import InputError, collect_reports

_LARGEST_ARM = 3000
_SMALLEST_Q = 1e-9


@dataclass(frozen=True)
class Interim:
    """The decision after the first stage: `stage2` more controls, making `total`."""

    ess: float
    stage2: int
    total: int

    def __repr__(self) -> str:
        return f"Interim(ess={round(self.ess)}, stage2={self.stage2}, total={self.total})"


def _control_rates(rates: Numbers) -> FloatArray:
    checked = np.atleast_1d(numbers("rates", rates, at_least=0, at_most=1))
    if checked.ndim > 1 or not 1 <= checked.size <= 2000:
        raise InputError(f"rates must be a list of 1 to 2,000 rates; got shape {checked.shape}.")
    return checked


def _shifted(rates: FloatArray, name: str, shift: float) -> FloatArray:
    treated = rates + shift
    if (impossible := np.abs(treated - 0.5) > 0.5 + 1e-9).any():
        raise InputError(
            f"A control rate of {rates[impossible][0]:g} with {name}={shift:g} makes the treated "
            f"rate {treated[impossible][0]:g}. It must lie between 0 and 1."
        )
    return np.clip(treated, 0, 1)


@dataclass(frozen=True)
class Design:
    """A two-arm trial whose control arm is analysed with `prior`.

    An adaptive trial looks at its first `n_interim` controls, then recruits up to a total of
    n − ESS, kept between `p_min` × n and `p_max` × n. The dissertation's text puts those limits on
    the second stage; the sizes in its tables show that they apply to the total.

    Parameters
    ----------
    prior
        `SPx`, `RobustMAP` or any other method.
    n
        The controls that the trial would need without borrowing.
    adaptive
        If false, the trial recruits exactly `n` controls.
    n_treated, n_interim
        By default, `n` and half of `n`.

    Examples
    --------
    >>> from trialwidgets import borrowing, datasets
    >>> prior = borrowing.SPx(datasets.adalimumab_trials(), new_trial={"prior_mtx": 1})
    >>> Design(prior, n=150).interim(responders=23).total
    113
    >>> plain = Design(borrowing.NoBorrowing(), n=150, adaptive=False)
    >>> plain.operating([0.26], effect=0.15)[["rmse", "type1", "power"]].round(2)
       rmse  type1  power
    0  0.04   0.05   0.78
    """

    prior: Prior
    n: int = 150
    _: KW_ONLY
    adaptive: bool = True
    n_treated: int = None  # type: ignore[assignment]
    n_interim: int = None  # type: ignore[assignment]
    p_min: float = 0.75
    p_max: float = 1.25

    def __post_init__(self) -> None:
        if not isinstance(self.prior, Prior):
            raise InputError(f"prior must be a prior, such as SPx(...); got {self.prior!r:.60}.")
        n = count("n", self.n, at_least=2, at_most=_LARGEST_ARM)
        treated = n if self.n_treated is None else self.n_treated
        first = n // 2 if self.n_interim is None else self.n_interim
        checked: dict[str, Any] = {
            "n": n,
            "adaptive": bool(one_of("adaptive", self.adaptive, (False, True))),
            "n_treated": count("n_treated", treated, at_most=_LARGEST_ARM),
            "n_interim": count("n_interim", first, at_most=n),
            "p_min": number("p_min", self.p_min, at_least=0, at_most=1),
            "p_max": number("p_max", self.p_max, at_least=1, at_most=5),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def limits(self) -> tuple[int, int]:
        """The fewest and the most controls that the trial can have."""
        if not self.adaptive:
            return self.n, self.n
        fewest = max(math.ceil(self.p_min * self.n - 1e-9), self.n_interim)
        return fewest, math.floor(self.p_max * self.n + 1e-9)

    def interim(self, responders: int) -> Interim:
        """How many more controls to recruit, after `responders` among the first `n_interim`.

        A negative effective sample size asks for more than `n` in all.
        """
        ess = self.prior.posterior(*check_arm(responders, self.n_interim)).ess
        fewest, most = self.limits
        total = min(max(round(self.n - ess), fewest), most)
        return Interim(ess, total - self.n_interim, total)

    def interim_table(self) -> pd.DataFrame:
        """The decision for every possible first stage: a table for the protocol."""
        with collect_reports():  # The list includes results too extreme ever to be seen.
            rows = [vars(self.interim(k)) for k in range(self.n_interim + 1)]
        return pd.DataFrame(rows).rename_axis("responders")

    @cached_property
    def _outcomes(self) -> Outcomes:
        totals = self.interim_table()["total"].to_numpy() if self.adaptive else np.array([self.n])
        return Outcomes(self.prior.log_cells(), totals, self.n_treated)

    def _chance(self, event: Any, control: FloatArray, treated_rates: FloatArray) -> FloatArray:
        """Sum P(control outcome) × P(treated outcome) over the pairs in `event`."""
        return ((control @ event) * binomial(self.n_treated, treated_rates)).sum(axis=1)

    def operating(
        self,
        rates: Numbers,
        *,
        effect: float = 0.15,
        rule: str = "nonzero",
        q: float = 0.05,
        margin: float = 0.2,
    ) -> pd.DataFrame:
        """The trial's behaviour at each true control rate, summed over all possible outcomes.

        The historical trials stay fixed, and nothing is simulated. `rule`, `q` and `margin` are
        those of ``Posterior.effect(...).detected``.

        Returns
        -------
        DataFrame
            ``rate``; the mean control ``size``; ``bias`` and ``rmse`` of the control rate's
            posterior mean; ``coverage`` and mean ``width`` of its 95% interval; ``type1``, the
            chance of declaring an effect when δ is 0 (or `margin`, for the clinical rule);
            ``false_benefit``, the part of that which favours treatment; and ``power``, the chance
            of declaring an effect of the right sign when δ is `effect`.
        """
        rates, null = _control_rates(rates), rule_margin(rule, margin)
        effect, q = (
            number("effect", effect, at_least=-1, at_most=1),
            number("q", q, above=0, below=1),
        )
        useless = _shifted(rates, "margin", null)
        useful = _shifted(rates, "effect", effect)

        control, above = self._outcomes.chances(rates), self._outcomes.above(null)
        declared = doubt(above, rule) <= q
        benefit = declared & (above > 0.5) if rule == "nonzero" else declared
        right = declared & ~benefit if rule == "nonzero" and effect < 0 else benefit
        (mean, low, high), truth = self._outcomes.estimates, rates[:, None]
        columns = {
            "rate": rates,
            "size": control @ self._outcomes.n,
            "bias": control @ mean - rates,
            "rmse": np.sqrt((control * (mean - truth) ** 2).sum(axis=1)),
            "coverage": (control * ((low <= truth) & (truth <= high))).sum(axis=1),
            "width": control @ (high - low),
            "type1": self._chance(declared, control, useless),
            "false_benefit": self._chance(benefit, control, useless),
            "power": self._chance(right, control, useful),
        }
        return pd.DataFrame(columns)

    def calibrate(
        self, rates: Numbers, *, alpha: float = 0.05, rule: str = "nonzero", margin: float = 0.2
    ) -> float:
        """The largest q, to three digits, whose type I error is at most `alpha` at all `rates`.

        Only the rates given are checked, so give a fine grid over the range that you fear.
        """
        rates, null = _control_rates(rates), rule_margin(rule, margin)
        alpha, useless = number("alpha", alpha, above=0, below=1), _shifted(rates, "margin", null)
        control, doubts = self._outcomes.chances(rates), doubt(self._outcomes.above(null), rule)

        def errors(q: float) -> FloatArray:
            return self._chance(doubts <= q, control, useless)

        if (least := errors(_SMALLEST_Q)).max() > alpha:
            raise InputError(
                f"No threshold holds the type I error to {alpha:g}: even q = {_SMALLEST_Q:g} gives "
                f"{least.max():.3g} at a control rate of {rates[least.argmax()]:g}. Borrow less, "
                "or narrow the range of rates."
            )
        # The error only grows with q, so halve the list of candidates until one is left.
        candidates = [
            float(f"{digits}e{power}") for power in range(-11, -2) for digits in range(100, 1000)
        ]
        return candidates[bisect_right(candidates, alpha, key=lambda q: errors(q).max()) - 1]
