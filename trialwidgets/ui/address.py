"""An explorer's settings as the query of a web address, and back."""

import json
from typing import Any
from urllib.parse import parse_qsl, urlencode

from trialwidgets.core.checks import one_of
from trialwidgets.core.errors import InputError
from trialwidgets.ui.data import Dataset
from trialwidgets.ui.explorer import Explorer
from trialwidgets.ui.parameters import Values
from trialwidgets.ui.picker import DataPicker

_PLAIN = (str, int, float, type(None))


def query(name: str, explorer: Explorer) -> str:
    """The explorer's name and its moved controls. Nothing of a reader's own table is included."""
    values = explorer.values
    moved = {key: values[key] for key in explorer.moved() if key in explorer.controls}
    for picker in _pickers(explorer):
        if picker.example_of(values["data"]) is None:
            moved = {k: v for k, v in moved.items() if k not in picker.defaults and _is_number(v)}
        elif "data" in moved:  # Another table brings other columns, so name them all.
            moved |= {key: values[key] for key in picker.defaults}
    return urlencode({"explorer": name} | {key: _written(value) for key, value in moved.items()})


def settings(text: str, explorer: Explorer) -> Values:
    """The values that a query gives for this explorer's controls. It can name no file."""
    values = {key: _read(word) for key, word in parse_qsl(text, True) if key != "explorer"}
    for key in values:
        one_of("Each setting in the address", key, explorer.controls)
    for picker in _pickers(explorer):
        one_of("data", values.get("data", next(iter(picker.examples))), picker.examples)
    return values


def _pickers(explorer: Explorer) -> list[DataPicker]:
    return [each for each in explorer.parameters if isinstance(each, DataPicker)]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


def _written(value: Any) -> str:
    """JSON, without the quotes where a word can do without them."""
    value = value.name if isinstance(value, Dataset) else value
    if isinstance(value, str) and value[:1].isalpha() and _read(value) == value:
        return value
    return json.dumps(value, separators=(",", ":"), default=lambda scalar: scalar.item())


def _read(word: str) -> Any:
    try:
        value = json.loads(word)
    except (ValueError, RecursionError):
        return word
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, _PLAIN) for item in items):
        raise InputError(f"A setting must be a number, a word or a list of them; got {word!r:.60}.")
    return tuple(value) if isinstance(value, list) else value
