"""Stata, SPSS and SAS files, through pyreadstat. Values that they declare missing are missing."""

from io import BytesIO
from typing import Any

import pandas as pd

from trialwidgets.core.errors import InputError
from trialwidgets.files.decoding import decode_cells
from trialwidgets.files.limits import check_cells
from trialwidgets.files.options import Options
from trialwidgets.files.recorded import table_of

_BYTE_FOR_BYTE = "ISO-8859-1"


def read_statistical(kind: str, content: bytes, options: Options) -> pd.DataFrame:
    """A file of a kind that pyreadstat has a reader for, such as "dta" or "sav"."""
    import pyreadstat

    def read(**keywords: Any) -> tuple[pd.DataFrame, Any]:
        reader = getattr(pyreadstat, f"read_{kind}")
        _, meta = reader(BytesIO(content), metadataonly=True, **keywords)
        check_cells((meta.number_rows or 0) * meta.number_columns)
        return reader(BytesIO(content), **keywords)

    # These kinds say how their text is encoded. The others' text is decoded as a CSV's would be.
    trusted = kind == "por" or (kind in ("sav", "sas7bdat") and options.encoding is None)
    try:
        frame, meta = read() if trusted else read(encoding=_BYTE_FOR_BYTE)
    except (pyreadstat.ReadstatError, UnicodeError) as error:
        if isinstance(error, UnicodeError) or "encoding" in str(error) or "character" in str(error):
            raise InputError(
                "Some of the file's text is not in the encoding that the file declares. Name the "
                "right one, such as encoding='cp1252' for Western European text."
            ) from error
        raise
    labels = meta.variable_value_labels
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    words: dict[Any, str] = {}
    if not trusted:
        found = [*frame, *(x for each in labels.values() for x in (*each, *each.values()))]
        found += [cell for name in texts for cell in frame[name].unique()]
        raw = {x.encode(_BYTE_FOR_BYTE) for x in found if isinstance(x, str) and not x.isascii()}
        words = {k.decode(_BYTE_FOR_BYTE): v for k, v in decode_cells(raw, options).items()}

    def mended(value: Any) -> Any:
        return words.get(value, value)

    columns = [
        (
            mended(name),
            frame[name].map(mended) if words and name in texts else frame[name],
            {mended(code): mended(label) for code, label in labels.get(name, {}).items()},
        )
        for name in frame
    ]
    return table_of(columns, options)
