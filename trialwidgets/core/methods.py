"""Telling a ``method`` that was left out from one that was named."""

from collections.abc import Callable

import numpy as np

from trialwidgets.core.checks import Numbers
from trialwidgets.core.errors import InputError, collect_reports, report

_FAR = 0.05


class _LeftOut(str):
    """Equal to its text, but recognizable as a default."""


#: The default of ``method`` where the paper's formula was the default first.
PAPER_BY_DEFAULT: str = _LeftOut("paper")


def warn_if_far(method: str, what: str, paper: Numbers, exact: Callable[[], Numbers]) -> None:
    """If `method` was left out and ``exact()`` is more than 5% from `paper`, warn with both.

    Pass ``str(method)`` on to inner calls, so that only the outermost one warns.

    Examples
    --------
    >>> with collect_reports() as notes:
    ...     warn_if_far(PAPER_BY_DEFAULT, "the total", 4, lambda: 7)
    ...     warn_if_far("paper", "the total", 4, lambda: 7)
    >>> [note[:63] for note in notes]
    ["The paper's formula gives 4 for the total, and the exact one 7."]
    """
    if not isinstance(method, _LeftOut):
        return
    advice = 'Plan with method="exact", or name method="paper" to silence this.'
    try:
        with collect_reports():
            ours, better = np.broadcast_arrays(*(np.asarray(x, float) for x in (paper, exact())))
    except InputError as error:
        return report(f"The exact method has no answer for {what} here. {error} {advice}")
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = np.nan_to_num(np.abs(better / ours - 1))
    gap = np.where(np.isnan(ours) != np.isnan(better), np.inf, gap)
    if gap.size and gap.max() > _FAR:
        first, second = (_in_words(each.flat[gap.argmax()]) for each in (ours, better))
        where = " (where they differ most)" if gap.size > 1 else ""
        report(
            f"The paper's formula gives {first} for {what}, and the exact one {second}{where}. "
            + advice
        )


def _in_words(value: float) -> str:
    return "no value" if np.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
