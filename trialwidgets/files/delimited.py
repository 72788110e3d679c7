"""CSV and its relatives. The first and last lines show the layout; pandas reads the rest."""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from io import BytesIO
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from trialwidgets.core.columns import MISSING_MARKS, listed
from trialwidgets.core.errors import InputError
from trialwidgets.files import cells, layout
from trialwidgets.files.decimals import Evidence
from trialwidgets.files.limits import check_cells
from trialwidgets.files.options import Options

_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}  # Ties go to the first.
_NO_DECIMAL = "\x01"  # Until the mark is known, pandas must leave "1.234" as text.
_BLOCK = 2**19
_MARKS = {form for mark in MISSING_MARKS for form in (mark, mark.upper())} | {"NaN"}


def read_delimited(text: str, options: Options) -> pd.DataFrame:
    """The table in delimited text."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(
            "The file is not text, nor a format that can be read: CSV, Excel, R, Stata, SPSS or "
            "SAS. If it is text, name its encoding with encoding=."
        )
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    delimiter = options.delimiter
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    delimiter = delimiter or _find_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    options.note(f"Delimiter: {_DELIMITERS.get(delimiter, repr(delimiter))}.")

    head = list(
        islice(_records(text, delimiter), layout.EDGE + (options.header or 0) + (options.skip or 0))
    )
    at = layout.find_header([row for row, _ in head], options)
    header, start = head[at] if at >= 0 else ([], 0)
    end = _end_of_data(text, start, delimiter, header or head[0][0], options)
    below = [(row, stop) for row, stop in head[at + 1 :] if stop <= end + 1]
    header, skip = layout.full_header(header, [row for row, _ in below], options), options.skip or 0
    sample = [row for row, _ in below[skip:] if any(row)]
    if not sample:
        raise InputError("The file has column names but no rows of data.")
    if header and all(len(row) == len(header) + 1 for row in sample) and any(r[-1] for r in sample):
        options.warn("The header is one name short, so the first column is taken as row names.")
        header = ["", *header]
    start = below[skip - 1][1] if skip else start
    if _has_bare_na(text, delimiter, start):
        options.note("Text is in quotes, so a bare NA is a missing value.")
        options = replace(options, missing=(*options.missing, "NA"))

    body = _Body(text[start:end], text.count("\n", 0, start), delimiter, header, sample, options)
    return body.read()


def _has_bare_na(text: str, delimiter: str, start: int) -> bool:
    """Whether the file is as R writes it: all text in quotes, and NA without."""
    quoted = text.startswith('"') and '"' in text[start : start + 10_000]
    return quoted and (f"{delimiter}NA" in text or "\nNA" in text) and '"NA"' not in text


def _records(text: str, delimiter: str) -> Iterator[tuple[list[str], int]]:
    """Each record's cells, and the position in the text at which it ends."""
    position = 0

    def lines() -> Iterator[str]:
        nonlocal position
        while position < len(text):
            start, position = position, text.find("\n", position) + 1 or len(text)
            yield text[start:position]

    try:
        for row in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            yield [layout.tidy(cell) for cell in row], position
    except csv.Error as error:
        raise InputError(f'A cell never ends ({error}). Is a closing " missing?') from error


def _find_delimiter(text: str) -> str:
    """The candidate that splits the most lines into the same number of cells."""
    start = text[: text.find("\n", 60_000) + 1 or None]
    scores: dict[str, int] = {}
    for candidate in [*_DELIMITERS, " "]:
        if candidate not in start:
            continue
        try:
            source = re.sub(r"(?m) +$", "", start) if candidate == " " else start
            rows = [row for row, _ in islice(_records(source, candidate), 100) if any(row)]
        except InputError:
            continue
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        width, lines = widths.most_common(1)[0]
        full = [row for row in rows if len(row) == width]
        if candidate == " ":  # Only where nothing else splits, and there are numbers to separate.
            if not scores and lines > len(rows) / 2 and _has_spaced_numbers(full, rows[0]):
                return " "
        elif candidate == "," and len(rows[0]) == 1 and _one_column_of_numbers(rows):
            continue
        elif lines > 1 or len(rows[0]) > 1:
            scores[candidate] = lines
    return max(scores, key=scores.__getitem__) if scores else "\t"


def _has_spaced_numbers(rows: list[list[str]], first: list[str]) -> bool:
    return len(first) > 1 and all(any(map(layout.is_number, row)) for row in rows[1:])


def _one_column_of_numbers(rows: list[list[str]]) -> bool:
    return all(len(row) <= 2 and layout.is_number(",".join(row)) for row in rows[1:])


def _end_of_data(text: str, start: int, delimiter: str, header: list[str], options: Options) -> int:
    """The position at which the notes below the data begin."""
    tail = len(text)
    for _ in range(layout.EDGE + (options.footer or 0)):
        if tail > start:
            tail = max(start, text.rfind("\n", start, tail - 1) + 1)
    while tail > start and text.count('"', tail) % 2:  # Do not begin inside a quoted cell.
        tail = max(start, text.rfind("\n", start, max(start, text.rfind('"', start, tail))) + 1)
    records = list(_records(text[tail:], delimiter))
    kept = len(records) - layout.count_footer([row for row, _ in records], header, options)
    return tail + (records[kept - 1][1] if kept else 0)


def _blank(column: pd.Series) -> Any:
    values = column.to_numpy()
    return pd.isna(values) if types.is_numeric_dtype(column) else pd.isna(values) | (values == "")


class _Body:
    """The rows between the header and the notes."""

    def __init__(
        self,
        text: str,
        lines_above: int,
        delimiter: str,
        header: list[str],
        sample: list[list[str]],
        options: Options,
    ) -> None:
        self.text, self.content = text, text.encode("utf-8", "replace")
        self.lines_above, self.delimiter, self.options = lines_above, delimiter, options
        self.width = max(len(header), *map(len, sample))
        self.named = len(header) or self.width
        self.names = layout.column_names(header, self.width, options)
        self.sample = [[r[i] for r in sample if i < len(r)] for i in range(self.width)]
        self.lines = self._count("\n")
        check_cells(self.width * self.lines)

    def _count(self, character: str) -> int:
        return int(np.count_nonzero(np.frombuffer(self.content, dtype=np.uint8) == ord(character)))

    def _parse(self, **keywords: Any) -> pd.DataFrame:
        try:
            # A column that comes back with mixed types is read again, as text.
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                return pd.read_csv(
                    BytesIO(self.content),
                    sep=self.delimiter,
                    header=None,
                    names=range(self.width),
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    **keywords,
                )
        except pd.errors.ParserError as error:
            if "EOF inside string" not in str(error):
                self._check_widths()
            raise InputError(
                f'The rows cannot be split into cells. Is a closing " missing? ({error})'
            ) from error

    def _check_widths(self) -> None:
        """Refuse a line with more cells than the header, and report lines with fewer."""
        short, line, previous = [], self.lines_above + 1, 0
        for row, end in _records(self.text, self.delimiter):
            if any(row[self.named :]) or len(row) > self.width:
                raise InputError(
                    f"Line {line} has {len(row)} cells, but the header has {self.named}. Put "
                    "quotes around text that contains the delimiter, or give the layout with "
                    "delimiter=, header= or footer=."
                )
            if any(row) and len(row) < self.named and any(self.names[len(row) :]):
                short.append(line)
            line, previous = line + self.text.count("\n", previous, end), end
        if short:
            self.options.warn(
                f"Lines with fewer cells than the header end in missing values: {listed(short)}."
            )

    def _starts_numeric(self, position: int) -> bool:
        """Whether pandas may be left to read a column as numbers, judging by its first cells."""
        values = [cell for cell in self.sample[position] if cell.casefold() not in MISSING_MARKS]
        return not self.options.keeps_as_text(self.names[position]) and all(
            layout.is_number(cell) and not cells.IDENTIFIER.fullmatch(cell) for cell in values[:30]
        )

    def read(self) -> pd.DataFrame:
        """The typed table."""
        options = self.options
        decimal = options.decimal or Evidence.of(self.sample).beyond_doubt()
        numeric = [self._starts_numeric(i) for i in range(self.width)]
        table = self._parse(
            decimal=decimal or _NO_DECIMAL,
            dtype={i: object for i in range(self.width) if not numeric[i]},
            na_values={i: {*_MARKS, *options.missing} for i in range(self.width) if numeric[i]},
        )
        columns = [table[i] for i in range(self.width)]

        mixed = [i for i, c in enumerate(columns) if numeric[i] and c.dtype == object]
        if lossy := sorted(mixed + self._lost_digits(columns)):
            exact = self._parse(dtype=object, na_filter=False, usecols=lossy)
            columns = [exact[i] if i in lossy else column for i, column in enumerate(columns)]

        regular = self._count(self.delimiter) == len(table) * (self.width - 1)
        spilt = any(not _blank(column).all() for column in columns[self.named :])
        if spilt or (not regular and _blank(columns[self.named - 1]).any()):
            self._check_widths()
        used = ~np.logical_and.reduce([_blank(column) for column in columns])
        if not used.all():  # A row of missing marks is a row. A row of nothing is not.
            used = (self._openings != b"").any(axis=1)
        if not used.all():
            options.note(f"Skipped {np.sum(~used):,} empty rows.")
            columns = [column[used] for column in columns]
        if self.lines > len(table):
            self._check_quotes(columns)
        texts = (column.tolist() for column in columns if not types.is_numeric_dtype(column))
        decimal = decimal or Evidence.of(texts).mark(self.delimiter, options)
        return cells.assemble(columns, self.names, decimal, options)

    @cached_property
    def _openings(self) -> Any:
        """The first two bytes of every cell. This takes a second pass, so it is a last resort."""
        table = self._parse(dtype="S2", na_filter=False)
        return np.column_stack([np.asarray(table[i], dtype="S2") for i in range(self.width)])

    def _lost_digits(self, columns: list[pd.Series]) -> list[int]:
        """The columns that pandas read as numbers, though they have leading zeros or 16 digits."""
        numeric = [i for i, column in enumerate(columns) if types.is_numeric_dtype(column)]
        texts = (c.dropna().tolist() for i, c in enumerate(columns) if i not in numeric)
        in_text = "\n".join("\n".join(map(str, text)) for text in texts).encode()
        hidden = self._leading_zeros(self.content) != self._leading_zeros(in_text)
        return [
            i
            for i in numeric
            if columns[i].abs().max() >= 1e15
            or (
                hidden and np.any((self._openings[:, i] >= b"00") & (self._openings[:, i] <= b"09"))
            )
        ]

    def _leading_zeros(self, content: bytes) -> int:
        """How often a 0 and another digit stand where a cell could begin."""
        data = np.frombuffer(content, dtype=np.uint8)
        starts = list(f'{self.delimiter}\n" '.encode())
        total = int(bool(re.match(rb"0\d", content)))
        for at in range(0, len(data), _BLOCK):  # In blocks that stay in the processor's cache.
            block = data[at : at + _BLOCK + 2]
            is_digit = (block - np.uint8(ord("0"))) < 10
            before = block[:-2][(block[1:-1] == ord("0")) & is_digit[2:] & ~is_digit[:-2]]
            total += int(np.isin(before[before != ord(".")], starts).sum())
        return total

    def _check_quotes(self, columns: list[pd.Series]) -> None:
        """A stray quote makes the following rows part of one cell. Say so, if it looks that way."""
        for name, column in zip(self.names, columns, strict=True):
            for cell in () if types.is_numeric_dtype(column) else column.dropna():
                if "\n" in str(cell) and cell.count(self.delimiter) >= max(1, self.named - 1):
                    self.options.warn(
                        f"A cell of {name!r} runs over several lines and may have swallowed rows: "
                        f'{cell[:60]!r}. Check the file for a stray ".'
                    )
                    return
