"""One reader for the files that researchers have."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import pandas as pd

from trialwidgets.core.checks import count, one_of
from trialwidgets.core.columns import find_columns
from trialwidgets.core.errors import InputError
from trialwidgets.files import limits
from trialwidgets.files.choosing import unzip
from trialwidgets.files.decoding import decode
from trialwidgets.files.delimited import read_delimited
from trialwidgets.files.excel import read_excel
from trialwidgets.files.options import Options
from trialwidgets.files.r import read_r
from trialwidgets.files.statistical import read_statistical
from trialwidgets.files.summaries import warn_of_summaries

# A file's first bytes say what it is. Its name is not trusted.
_ZIP = rb"PK\x03\x04"
_PACKED = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY": "bzip2", rb"\xfd7zXZ": "xz"}
_FORMATS: dict[bytes, tuple[str, Callable[[bytes, Options], pd.DataFrame]]] = {
    _ZIP: ("Excel", read_excel),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": ("Stata", partial(read_statistical, "dta")),
    rb"\$FL[23]": ("SPSS", partial(read_statistical, "sav")),
    rb"(?s).{400,480}SPSSPORT|.{40}ASCII SPSS PORT": ("SPSS", partial(read_statistical, "por")),
    rb"\0{12}\xc2\xea\x81\x60": ("SAS", partial(read_statistical, "sas7bdat")),
    rb"HEADER RECORD\*{7}LIB": ("SAS", partial(read_statistical, "xport")),
    rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n": ("R", read_r),
}
_REFUSED = {
    rb"\x80[\x02-\x05]|\(dp\d+\n|c\w+\n\w+\n(p\d+\n)?\(": "a Python pickle, which could run code",
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel file",
    rb"PAR1|ARROW1": "a Parquet or Arrow file",
    rb"%PDF": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "a picture",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:': "JSON",
}


def read_table(
    source: Any,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | bool | None = None,
    footer: int | None = None,
    skip: int | None = None,
    missing: str | Iterable[Any] = (),
    text: str | Iterable[str] = (),
) -> pd.DataFrame:
    r"""Read a table from text, Excel, R, Stata, SPSS or SAS, or a zip of one, as people save it.

    What cannot be told from the file raises an `InputError` that names the keyword to settle it.
    A judgement worth checking, such as a skipped title, is a `DataWarning`. The whole account is
    in ``frame.attrs["how_read"]``.

    Parameters
    ----------
    source
        A path, bytes or an open file of up to 200 MB.
    sheet
        A workbook's sheet, an R file's data frame or a zip's file, by name or by position from 0.
    encoding, delimiter, decimal
        Such as "cp1250", ";" and ",".
    header
        The line that names the columns, counting from 1; False if there is none.
    footer, skip
        How many lines to skip below the data, and between the header and the data.
    missing
        Further entries, codes or labels that mean "no value", in any column.
    text
        Columns to keep as text.

    Examples
    --------
    >>> read_table("school;meals;score\n00123;45%;1.234,5\n04567;†;987\n".encode())
      school  meals   score
    0  00123   45.0  1234.5
    1  04567    NaN   987.0
    """
    if delimiter is not None and not re.fullmatch(r'[^"\r\n\x80-\U0010ffff]', str(delimiter)):
        raise InputError(f"delimiter must be one character, such as ';'; got {delimiter!r}.")
    if header is not None and header is not False:
        header = count("header (a line number, from 1)", 1 if header is True else header)
    options = Options(
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=one_of("decimal", decimal, (None, ".", ",")),
        header=header,
        footer=None if footer is None else count("footer", footer, at_least=0),
        skip=None if skip is None else count("skip", skip, at_least=0),
        missing=_words(missing),
        text=_words(text),
    )
    content = limits.load(source)
    frame = _read(content, options)
    find_columns(frame, options.text)
    has_lines = any(note.startswith(("Delimiter", "Format: Excel")) for note in options.notes)
    warn_of_summaries(frame, options, can_skip=has_lines)
    frame.attrs["how_read"] = " ".join(options.notes)
    return frame


def _words(given: Any) -> tuple[str, ...]:
    many = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(map(str, given if many else [given]))


def _read(content: bytes | str, options: Options) -> pd.DataFrame:
    if isinstance(content, str):
        return read_delimited(content, options)
    for signature, packer in _PACKED.items():
        if re.match(signature, content):
            content = limits.unpack(content, packer)
            break
    if re.match(_ZIP, content):
        content, options = unzip(content, options)
    for signature, (name, reader) in _FORMATS.items():
        if re.match(signature, content):
            options.note(f"Format: {name}.")
            try:
                return reader(content, options)
            except InputError:
                raise
            except Exception as error:  # Each library has its own ways to fail on a damaged file.
                unknown = isinstance(error, NotImplementedError) or "not supported" in str(error)
                fault = "uses a part of it that cannot be read" if unknown else "is damaged"
                raise InputError(
                    f"The file is in {name} format, but {fault} ({error!r:.150}). Save the table "
                    "again, by itself or as CSV."
                ) from error
    for signature, what in _REFUSED.items():
        if re.match(signature, content[:1000]):
            raise InputError(
                f"The file is {what}, and is not read. Save the table as CSV or .xlsx."
            )
    return read_delimited(decode(content, options), options)
