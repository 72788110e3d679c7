"""Choosing among the sheets of a workbook or the data frames of an R file."""

from collections.abc import Mapping
from typing import TypeVar

from trialwidgets.core.columns import listed
from trialwidgets.core.errors import InputError
from trialwidgets.files.options import Options

T = TypeVar("T")


def choose_table(tables: Mapping[str, T], noun: str, options: Options) -> T:
    """The only table, or the one that ``sheet=`` gives by name or by position from 0."""
    names, wanted = list(tables), options.sheet
    if not names:
        raise InputError(f"The file holds no {noun} with data.")
    if wanted is None:
        matches = names
    elif isinstance(wanted, int):
        matches = names[wanted : wanted + 1]
    else:
        folded = str(wanted).strip().casefold()
        matches = [name for name in names if name == wanted]
        matches = matches or [name for name in names if name.strip().casefold() == folded]
    if len(matches) != 1:
        problem = f"more than one {noun}" if matches else f"no {noun} {wanted!r} with data"
        raise InputError(f"The file has {problem}. Choose with sheet=: {listed(names, 20)}.")
    options.note(f"{noun.capitalize()}: {matches[0]!r}.")
    return tables[matches[0]]
