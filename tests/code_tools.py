"""Holding an explorer's Show code against what the explorer itself shows."""

import dataclasses
import io
import re
from contextlib import redirect_stdout
from decimal import Decimal

import numpy as np
import pandas as pd

NUMBER = re.compile(r"(?<![\w.])[-−]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def numbers_in(text):
    return [word.replace("−", "-").replace(",", "") for word in NUMBER.findall(text)]


def among(word, others):
    """Whether one of the other numbers rounds to this one, as it stands or as a percentage."""
    half, values = 0.5001 * 10.0 ** Decimal(word).as_tuple().exponent, np.array(others, dtype=float)
    return any((np.abs(scale * values - float(word)) <= half).any() for scale in (1, 100))


def same(ours, theirs, depth=3):
    """Whether two results hold the same numbers, looking `depth` levels into objects."""
    if isinstance(ours, pd.DataFrame | pd.Series):
        texts = (each.to_csv(float_format="%.9g") for each in (ours, theirs))
        return type(ours) is type(theirs) and len(set(texts)) == 1
    if isinstance(ours, np.ndarray | float):
        return np.array_equal(ours, theirs, equal_nan=np.asarray(ours).dtype.kind == "f")
    if isinstance(ours, str | int | np.generic | None):
        return ours == theirs
    if type(ours) is not type(theirs):
        return False
    if isinstance(ours, list | tuple):
        return len(ours) == len(theirs) and all(map(same, ours, theirs))
    if isinstance(ours, dict):
        return list(ours) == list(theirs) and same([*ours.values()], [*theirs.values()])
    fields = dataclasses.fields(ours) if dataclasses.is_dataclass(ours) and depth else ()
    return all(
        same(getattr(ours, f.name), getattr(theirs, f.name), depth - 1) for f in fields if f.init
    )


def code_faults(explorer):
    """Run the code alone. Its variables must equal the objects behind the picture, and what it
    prints must hold most of the numbers that the sentence works out."""
    names, printed = {}, io.StringIO()
    with redirect_stdout(printed):
        exec(explorer.code(), names)
    ours = {step.name: step.result for step in explorer._state.outcome.steps}
    faults = [
        f"{name} differs"
        for name, value in (ours or {"result": explorer.result}).items()
        if name not in names or not same(value, names[name])
    ]

    found, inputs = numbers_in(printed.getvalue()), numbers_in(repr(explorer.values))
    worked_out = {word for word in numbers_in(explorer.sentence) if not among(word, inputs)}
    worked_out -= {"80", "90", "95"}  # Levels of power and confidence.
    missing = sorted(word for word in worked_out if not among(word, found))
    if not found or 2 * len(missing) > len(worked_out):
        faults.append(f"it does not print {missing} of: {explorer.sentence}")
    return faults
