"""The two-stage design (Schwartz 2022, section 2.3), and how it behaves over repeated trials."""

import math
from bisect import bisect_right
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.borrowing.normal import NormalMAP
from trialwidgets.borrowing.outcomes import NormalOutcomes, Outcomes, Wins
from trialwidgets.borrowing.posterior import direction, rule_margin
from trialwidgets.borrowing.priors import Prior
from trialwidgets.core.checks import FloatArray, Numbers, count, number, numbers, one_of
from trialwidgets.core.errors import InputError, collect_reports, report
from trialwidgets.core.progress import progress

LARGEST_ARM = 3000
#: Every threshold of three digits, from 1e-9 to 0.999.
_THRESHOLDS = [float(f"{top}e{power}") for power in range(-11, -2) for top in range(100, 1000)]


@dataclass(frozen=True)
class Interim:
    """The decision after the first stage: `stage2` more controls, making `total`."""

    ess: float
    stage2: int
    total: int

    def __repr__(self) -> str:
        return f"Interim(ess={round(self.ess)}, stage2={self.stage2}, total={self.total})"


@dataclass(frozen=True)
class Design:
    """A two-arm trial whose control arm is analysed with `prior`.

    An adaptive trial looks at its first `n_interim` controls, then recruits up to a total of
    n − ESS, kept between `p_min` × n and `p_max` × n. The dissertation's text puts those limits on
    the second stage; the sizes in its tables show that they apply to the total.

    Parameters
    ----------
    prior
        `SPx`, `RobustMAP` or any other method. With `NormalMAP`, every "rate" is a mean.
    n
        The controls that the trial would need without borrowing.
    adaptive
        If false, the trial recruits exactly `n` controls.
    n_treated, n_interim
        By default, `n` and half of `n`.
    better
        "higher" or "lower". Either way, an effect δ is treated minus control.

    Examples
    --------
    >>> from trialwidgets import borrowing, datasets
    >>> prior = borrowing.SPx(datasets.adalimumab_trials(), new_trial={"prior_mtx": 1})
    >>> Design(prior, n=150).interim(responders=23).total
    113
    >>> plain = Design(borrowing.NoBorrowing(), n=150, adaptive=False)
    >>> plain.operating([0.26], effect=0.15)[["rmse", "type1", "power"]].round(2)
    effect 0.15, nonzero rule, margin 0, q 0.05  rmse  type1  power
    0                                            0.04   0.05   0.78
    """

    prior: Prior | NormalMAP
    n: int = 150
    _: KW_ONLY
    adaptive: bool = True
    n_treated: int = None  # type: ignore[assignment]
    n_interim: int = None  # type: ignore[assignment]
    p_min: float = 0.75
    p_max: float = 1.25
    better: str = "higher"

    def __post_init__(self) -> None:
        if not isinstance(self.prior, Prior | NormalMAP):
            raise InputError(f"prior must be a prior, such as SPx(...); got {self.prior!r:.60}.")
        n = count("n", self.n, at_least=2, at_most=LARGEST_ARM)
        treated = n if self.n_treated is None else self.n_treated
        first = n // 2 if self.n_interim is None else self.n_interim
        vars(self).update(
            n=n,
            adaptive=bool(one_of("adaptive", self.adaptive, (False, True))),
            n_treated=count("n_treated", treated, at_most=LARGEST_ARM),
            n_interim=count("n_interim", first, at_most=n),
            p_min=number("p_min", self.p_min, at_least=0, at_most=1),
            p_max=number("p_max", self.p_max, at_least=1, at_most=5),
        )
        direction(self.better)

    @property
    def limits(self) -> tuple[int, int]:
        """The fewest and the most controls that the trial can have."""
        if not self.adaptive:
            return self.n, self.n
        fewest = max(math.ceil(self.p_min * self.n - 1e-9), self.n_interim)
        return fewest, math.floor(self.p_max * self.n + 1e-9)

    def _total(self, ess: Numbers) -> Numbers:
        return np.clip(np.rint(self.n - ess), *self.limits).astype(int)

    def interim(self, responders: float) -> Interim:
        """How many more controls to recruit, given the first stage's `responders` (or its mean).

        A negative effective sample size asks for more than `n` in all.
        """
        ess = self.prior.posterior(responders, self.n_interim).ess  # type: ignore[arg-type]
        total = int(self._total(ess))
        return Interim(ess, total - self.n_interim, total)

    def interim_table(self) -> pd.DataFrame:
        """The decision for every possible first stage (or a span of means), for the protocol."""
        results: Any = pd.RangeIndex(self.n_interim + 1, name="responders")
        if isinstance(self.prior, NormalMAP):
            span = self.prior.sd * np.linspace(-1.5, 1.5, 61)
            results = pd.Index(self.prior.posterior(0, 0).mean + span, name="mean")
        with collect_reports():  # The list includes results too extreme ever to be seen.
            return pd.DataFrame([vars(self.interim(each)) for each in results], index=results)

    @cached_property
    def _kept(self) -> dict[Any, Any]:
        """Sums over outcomes, and plain trials, that have been worked out already."""
        return {}

    def _outcomes(self, rates: FloatArray) -> Outcomes | NormalOutcomes:
        prior, first = self.prior, self.n_interim if self.adaptive else self.n
        if isinstance(prior, Prior):
            if "counts" not in self._kept:
                totals = self.interim_table()["total"] if self.adaptive else [self.n]
                self._kept["counts"] = Outcomes(prior.log_cells(), np.array(totals), self.n_treated)
            return self._kept["counts"]
        if self._kept.get("rates") != rates.tolist():
            found = NormalOutcomes(prior, rates, first, self._total, self.n_treated)
            self._kept.update(rates=rates.tolist(), means=found)
        return self._kept["means"]

    def _checked(
        self, rates: Numbers, rule: str, margin: float, effect: float = 0
    ) -> tuple[FloatArray, float]:
        """The true control rates, and the effect at which the treatment is as good as useless."""
        binary = isinstance(self.prior, Prior)
        bounds: dict[str, Any] = {"at_least": 0, "at_most": 1} if binary else {}
        rates = np.atleast_1d(numbers("rates", rates, **bounds))
        if rates.ndim > 1 or not 1 <= rates.size <= 2000:
            raise InputError(f"rates must be a list of 1 to 2,000 rates; got shape {rates.shape}.")
        null = direction(self.better) * rule_margin(rule, margin, 1 if binary else None)
        for name, shift in {"margin": null, "effect": number("effect", effect)}.items():
            if binary and (bad := rates[np.abs(rates + shift - 0.5) > 0.5 + 1e-9]).size:
                raise InputError(
                    f"A control rate of {bad[0]:g} with {name}={shift:g} makes the treated rate "
                    f"{bad[0] + shift:g}. It must lie between 0 and 1."
                )
        return rates, null

    def _power(self, rates: FloatArray, effect: float, rule: str, q: float, null: float) -> Any:
        sign, q = direction(self.better), number("q", q, above=0, below=1)
        if rule == "nonzero":
            sign, q = int(np.sign(effect)) or sign, q / 2
        elif rule == "benefit" and sign * effect < 0:
            report(f"With better={self.better!r}, an effect of {effect:g} is harm. Check its sign.")
        return self._outcomes(rates).winning(rates, effect, null, sign)(q)

    def power(
        self, rates: Numbers, *, effect: float, q: float, rule: str = "benefit", margin: float = 0.0
    ) -> FloatArray:
        """The power column of `operating`, and sooner."""
        rates, null = self._checked(rates, rule, margin, effect)
        return self._power(rates, effect, rule, q, null)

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
        those of ``Posterior.effect(...).detected``. The table's corner and ``attrs`` state them.

        Returns
        -------
        DataFrame
            ``rate``; the mean control ``size``; ``bias`` and ``rmse`` of the control rate's
            posterior mean; ``coverage`` and mean ``width`` of its 95% interval; ``type1``, the
            chance of declaring an effect when δ is 0 (or `margin`, for the clinical rule);
            ``false_benefit``, the part of that which favours treatment; and ``power``, the chance
            of declaring an effect of the right sign when δ is `effect`.
        """
        return self._operating(*self._checked(rates, rule, margin, effect), effect, rule, q)

    def _operating(
        self, rates: FloatArray, null: float, effect: float, rule: str, q: float
    ) -> pd.DataFrame:
        power, outcomes = self._power(rates, effect, rule, q, null), self._outcomes(rates)
        control, (mean, low, high) = outcomes.chances(rates), outcomes.estimates
        errors = [side(q) for side in self._errors(rates, rule, null)]
        table = pd.DataFrame({"rate": rates}).assign(
            size=control @ outcomes.n,
            bias=control @ mean - rates,
            rmse=np.sqrt((control * (mean - rates[:, None]) ** 2).sum(axis=1)),
            coverage=(control * outcomes.covered(rates)).sum(axis=1),
            width=control @ (high - low),
            type1=sum(errors),
            false_benefit=errors[0],
            power=power,
        )
        margin = direction(self.better) * null + 0
        table.attrs = {"effect": effect, "rule": rule, "q": q, "margin": margin}
        table.columns.name = f"effect {effect:g}, {rule} rule, margin {margin:g}, q {q:g}"
        return table

    def _errors(self, rates: FloatArray, rule: str, null: float) -> list[Wins]:
        """The chance of a false benefit as a function of q; and of a false harm, if it counts."""
        outcomes, sign = self._outcomes(rates), direction(self.better)
        benefit = outcomes.winning(rates, null, null, sign)
        if rule != "nonzero":
            return [benefit]
        harm = outcomes.winning(rates, null, null, -sign)
        return [lambda q: benefit(q / 2), lambda q: harm(q / 2)]

    def calibrate(
        self, rates: Numbers, *, alpha: float = 0.05, rule: str = "nonzero", margin: float = 0.2
    ) -> float:
        """The largest q, to three digits, whose type I error is at most `alpha` at all `rates`.

        To limit the chance that a useless treatment wins, use ``rule="benefit", alpha=0.025``.
        Only the rates given are checked, so give a fine grid over the range that you fear.
        """
        rates, null = self._checked(rates, rule, margin)
        alpha, sides = number("alpha", alpha, above=0, below=1), self._errors(rates, rule, null)

        def errors(q: float) -> Numbers:
            return sum(side(q) for side in sides)

        if (least := errors(_THRESHOLDS[0])).max() > alpha:
            raise InputError(
                f"No threshold holds the type I error to {alpha:g}: even the strictest gives "
                f"{least.max():.3g} at a control rate of {rates[least.argmax()]:g}. Borrow less, "
                "or narrow the range of rates."
            )
        # The error only grows with q, so halve the list of thresholds until one is left.
        q = _THRESHOLDS[bisect_right(_THRESHOLDS, alpha, key=lambda q: errors(q).max()) - 1]
        if rule == "nonzero" and (wins := sides[0](q)).max() > 0.6 * alpha:
            report(
                f"The sides are unequal: a useless treatment still wins {wins.max():.1%} of the "
                f"time at a control rate of {rates[wins.argmax()]:g}. To hold that error, "
                f'calibrate with rule="benefit" and alpha={alpha / 2:g}.'
            )
        return q

    def compare(
        self, rates: Numbers, *, effect: float, q: float, rule: str = "benefit", margin: float = 0.0
    ) -> pd.DataFrame:
        """`operating`, with the ``plain_power`` of a fair rival that does not borrow.

        At each rate the rival has as many controls as this design has on average, and its
        threshold gives it the same worst chance of a false benefit over `rates`. There is no
        power where the treated rate would lie outside 0 to 1.
        """
        (rates, null), powers = self._checked(rates, rule, margin), {}
        table = self._operating(rates, null, number("effect", effect), rule, q)
        alpha, sizes = np.clip(table["false_benefit"].max(), 1e-6, 0.999), table["size"].round()
        margin, blank = table.attrs["margin"], self.prior.plain()
        for n in progress(sizes.unique().tolist(), "Calibrating plain trials"):
            fixed = replace(self, prior=blank, n=max(n, 2), adaptive=False, n_interim=1)
            plain = self._kept.setdefault(n, fixed)
            held = plain.calibrate(rates, alpha=alpha, rule="clinical", margin=margin)
            powers[n] = plain._power(rates, effect, "clinical", held, null)
        table["plain_power"] = [powers[n][row] for row, n in enumerate(sizes)]
        if isinstance(self.prior, Prior):
            table.loc[np.abs(rates + effect - 0.5) > 0.5 + 1e-9, ["power", "plain_power"]] = np.nan
        return table

    def success(
        self, *, effect: float, q: float, rule: str = "benefit", margin: float = 0.0
    ) -> float:
        """The probability of success: the power, averaged over the prior for the control rate.

        Where `effect` would take the treated rate past 0 or 1, it stops there.
        """
        null = direction(self.better) * rule_margin(rule, margin, None)
        start = self.prior.posterior(0, 0)
        rates = np.array([start.quantile(share) for share in np.arange(0.0025, 1, 0.005)])
        return float(self._power(rates, number("effect", effect), rule, q, null).mean())
