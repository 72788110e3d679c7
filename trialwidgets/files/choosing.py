"""Choosing among a workbook's sheets, an R file's data frames or the files of a zip."""

import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from io import BytesIO
from typing import TypeVar

from trialwidgets.core.columns import listed
from trialwidgets.core.errors import InputError
from trialwidgets.files.limits import check_size
from trialwidgets.files.options import Options

T = TypeVar("T")
_TABLE = re.compile(r"(?i).*\.(csv|tsv|tab|txt|dat|xlsx|dta|z?sav|por|sas7bdat|xpt|rds|rda|rdata)")
_BESIDE = re.compile(r"(?i)(^|/)(__MACOSX|\.|read_?me|licen[cs]e|codebook|(data_?)?dictionary)")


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


def unzip(content: bytes, options: Options, *, inner: bool = False) -> tuple[bytes, Options]:
    """A workbook as it is, or else the one table in a zip, with the options that are left."""
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            names = archive.namelist()
            if "xl/workbook.xml" in names:
                check_size(sum(member.file_size for member in archive.infolist()), unpacked=True)
                return content, options
            tables = [name for name in names if _TABLE.fullmatch(name) and not inner]
            tables = [name for name in tables if not _BESIDE.search(name)] or tables
            if not tables:
                raise InputError(
                    f"The file is a zip archive, but holds no table: {listed(names)}. "
                    "Save the table as .xlsx or CSV."
                )
            choice = options if len(tables) > 1 else replace(options, sheet=None)
            name = choose_table({name: name for name in tables}, "file", choice)
            check_size(archive.getinfo(name).file_size, unpacked=True)  # It reads no further.
            content = archive.read(name)
    except RuntimeError as error:  # A password, or a kind of compression that Python lacks.
        raise InputError(f"The zip archive cannot be opened ({error}). Unpack it first.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise InputError(f"The zip archive or workbook is damaged: {error}.") from error
    options = replace(options, sheet=None) if len(tables) > 1 else options
    return (
        unzip(content, options, inner=True) if content[:4] == b"PK\x03\x04" else (content, options)
    )
