"""Interactive lessons on the design of randomized trials, and the statistics beneath them."""

from importlib import import_module
from typing import Any

from trialwidgets.core.errors import DataWarning, InputError
from trialwidgets.files import read_table

__all__ = [
    "DataWarning",
    "InputError",
    "auxiliary",
    "basics",
    "borrowing",
    "catalog",
    "datasets",
    "dose_ranging",
    "endogeneity",
    "multisite",
    "planning",
    "prediction",
    "read_table",
    "site_selection",
    "ui",
]


def __getattr__(name: str) -> Any:
    # Subpackages load on first use, so that a script or a worker never pays for the widgets.
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
