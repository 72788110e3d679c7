"""R's .rds and .rda files. No R code is run.

rdata parses the file. Only the chosen table is then converted, a column at a time, so that an odd
column or a function saved beside it cannot block the rest.
"""

import codecs
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.columns import listed
from trialwidgets.files.choosing import choose_table
from trialwidgets.files.decoding import decode_cells
from trialwidgets.files.limits import check_cells
from trialwidgets.files.options import Options
from trialwidgets.files.recorded import Column, table_of

#: Classes that we convert, or that do not change what the values mean.
_KNOWN = {"factor", "Date", "POSIXct", "difftime", "integer64", "haven_labelled", "labelled"}
_KNOWN |= {"AsIs", "matrix", "array", "numeric", "integer", "character", "logical"}
_LATIN1, _UTF8 = 4, 8  # R's marks on a string.


def read_r(content: bytes, options: Options) -> pd.DataFrame:
    """The data frame in an .rds file, or the chosen one in an .rda file or a named list."""
    from rdata import parser

    def unknown(_: Any) -> tuple[Any, None]:  # Another package's compact vector.
        return parser.RObjectInfo(parser.RObjectType.NILVALUE, False, False, False, 0, 0), None

    compact: Any = defaultdict(lambda: unknown, parser.DEFAULT_ALTREP_MAP)
    with warnings.catch_warnings(action="ignore"):  # About the file's name, which we do not use.
        parsed = parser.parse_data(content, altrep_constructor_dict=compact)
    reader, top = _Reader(parsed.extra.encoding, options), parsed.object
    if _kind(top) == "LIST":
        objects = _pairs(top)
    elif _kind(top) == "VEC" and "data.frame" not in reader.attribute(top, "class"):
        objects = dict(zip(reader.attribute(top, "names"), top.value, strict=False))
    else:
        objects = {"(unnamed)": top}
    frames = {k: v for k, v in objects.items() if "data.frame" in reader.attribute(v, "class")}
    return table_of(list(reader.columns(choose_table(frames, "data frame", options))), options)


def _kind(thing: Any) -> str:
    return thing.info.type.name


def _pairs(node: Any) -> dict[str, Any]:
    """A tagged list, such as an object's attributes, as a dictionary."""
    found = {}
    while node is not None and _kind(node) == "LIST":
        if node.tag is not None:
            tag = node.tag.referenced_object or node.tag
            found[tag.value.value.decode(errors="replace")] = node.value[0]
        node = node.value[1]
    return found


def _strings(thing: Any) -> Iterator[Any]:
    """Every string in a vector or a list of vectors, and in their attributes."""
    if _kind(thing) == "STR":
        yield from thing.value
    if _kind(thing) in ("VEC", "STR", "INT", "REAL"):
        inside = thing.value if _kind(thing) == "VEC" else []
        shown = [v for k, v in _pairs(thing.attributes).items() if k in _SHOWN]
        for each in [*inside, *shown]:
            yield from _strings(each)


_SHOWN = ("names", "row.names", "levels", "labels")  # The attributes whose text reaches the table.


class _Reader:
    def __init__(self, native: str | None, options: Options) -> None:
        self.options, self.native, self.decoded = options, "utf-8", dict[bytes, str]()
        with suppress(LookupError):
            self.native = codecs.lookup(native or "ascii").name.replace("ascii", "utf-8")

    def text(self, string: Any) -> str | None:
        """A string as it is marked, or else as `decode_cells` settled it."""
        if string.value is None:
            return None
        marked = self._as_marked(string)
        return marked or self.decoded.get(string.value) or string.value.decode(errors="replace")

    def _as_marked(self, string: Any) -> str | None:
        if string.value.isascii() or string.info.gp & _LATIN1:
            return string.value.decode("cp1252", "replace")  # As R itself takes Latin-1.
        if string.info.gp & _UTF8 or self.options.encoding is None:
            with suppress(UnicodeError):
                return string.value.decode("utf-8" if string.info.gp & _UTF8 else self.native)
        return None

    def values(self, vector: Any) -> Any:
        """A vector without its classes. Missing numbers are NaN, and missing strings None."""
        if _kind(vector) == "STR":
            return np.array([self.text(string) for string in vector.value], dtype=object)
        if np.ma.is_masked(vector.value):
            return vector.value.astype(float).filled(np.nan)
        return np.asarray(vector.value)

    def attribute(self, thing: Any, name: str) -> list[Any]:
        """An attribute's values; none if it is absent or is not a plain vector."""
        found = _pairs(thing.attributes).get(name)
        plain = found is not None and _kind(found) in ("STR", "INT", "REAL", "LGL")
        return self.values(found).tolist() if plain else []

    def columns(self, frame: Any) -> Iterator[Column]:
        """Any row names that identify the rows, and then each column that can be read."""
        unsettled = (x for x in _strings(frame) if x.value and self._as_marked(x) is None)
        self.decoded = decode_cells({string.value for string in unsettled}, self.options)
        labels = self.attribute(frame, "row.names")
        counted = len(labels) == 2 and pd.isna(labels[0])  # R's way to write 1, 2, …, n.
        rows = int(abs(labels[1])) if counted else len(labels)
        check_cells(rows * len(frame.value))
        # Taking a subset leaves whole numbers too, but seldom only large ones.
        named = labels and not counted and (isinstance(labels[0], str) or min(labels) > rows + 999)
        if named and labels != [str(row + 1) for row in range(rows)]:
            yield "row_name", pd.Series(list(map(str, labels)), dtype=object), {}
        for name, vector in zip(self.attribute(frame, "names"), frame.value, strict=True):
            yield from self._column(name or "", vector, rows)

    def _column(self, name: str, vector: Any, rows: int) -> Iterator[Column]:
        classes = self.attribute(vector, "class")
        if _kind(vector) not in ("STR", "INT", "REAL", "LGL") or len(vector.value) % max(rows, 1):
            what = listed(classes) or repr(_kind(vector).lower().replace("vec", "list"))
            self.options.warn(f"{name!r} is left out: R's {what} is not one plain value a row.")
            return
        if classes and _KNOWN.isdisjoint(classes):
            self.options.warn(
                f"{name!r} has R's class {listed(classes)}, which is not converted. Check that its "
                "raw values mean what you expect."
            )
        values, labels = self._converted(name, vector, classes), {}
        if codes := self.attribute(vector, "labels"):
            names = self.attribute(_pairs(vector.attributes)["labels"], "names")
            labels = dict(zip(codes, map(str, names), strict=False))
        width = len(values) // max(rows, 1)  # A matrix is stored one column after another.
        for k in range(width):
            part = values.iloc[k * rows : (k + 1) * rows].reset_index(drop=True)
            yield name if width == 1 else f"{name}.{k + 1}", part, labels

    def _converted(self, name: str, vector: Any, classes: list[str]) -> pd.Series:
        values = pd.Series(self.values(vector))
        if "integer64" in classes:  # The bits of a 64-bit integer, stored as if they were a float.
            whole = pd.Series(np.asarray(vector.value, dtype=np.float64).view(np.int64))
            known = whole != np.iinfo(np.int64).min
            return (whole.astype(str) if whole[known].abs().max() >= 10**15 else whole).where(known)
        if "factor" in classes:
            levels = self.attribute(vector, "levels")
            named = list(dict.fromkeys(level for level in levels if level is not None))
            values = values.map(dict(enumerate(levels, start=1)))
            return pd.Series(pd.Categorical(values, named, ordered="ordered" in classes))
        if "Date" in classes or "POSIXct" in classes:
            return self._times(name, values, vector, "D" if "Date" in classes else "s")
        if "difftime" in classes:
            self.options.note(f"{name!r} is in {listed(self.attribute(vector, 'units'))}.")
        values = values.mask(values.isin(self.attribute(vector, "na_values")))
        if ends := self.attribute(vector, "na_range"):
            values = values.mask(values.between(*ends))
        return values

    def _times(self, name: str, values: pd.Series, vector: Any, unit: str) -> pd.Series:
        """Dates, or times as a clock in the column's own zone shows them."""
        finite = np.where(np.isfinite(values), values, np.nan)
        times = pd.Series(pd.to_datetime(finite, unit=unit, errors="coerce", utc=True))  # type: ignore[call-overload]
        if unit == "s":
            zone = next(iter(self.attribute(vector, "tzone")), "") or "UTC"
            try:
                times = times.dt.tz_convert(zone)
                self.options.note(f"{name!r} holds clock times in {zone}.")
            except (KeyError, ValueError):
                self.options.warn(f"{name!r} is given in UTC, since its zone {zone!r} is unknown.")
        return times.dt.tz_localize(None)
