"""Getting a source's bytes, within limits that are far above real use."""

import bz2
import gzip
import lzma
import os
import zlib
from io import BytesIO
from pathlib import Path
from typing import Any

from trialwidgets.core.errors import InputError

MAX_FILE_BYTES = 200 * 10**6
MAX_UNPACKED_BYTES = 500 * 10**6
MAX_CELLS = 100 * 10**6

_PACKERS: dict[str, Any] = {"gzip": gzip, "bzip2": bz2, "xz": lzma}
_PIECE = 2**24


def check_size(size: int, *, unpacked: bool = False) -> None:
    """Refuse a file, or what it unpacks to, if it is too large."""
    limit = MAX_UNPACKED_BYTES if unpacked else MAX_FILE_BYTES
    if size > limit:
        raise InputError(
            f"The file {'unpacks to more' if unpacked else 'is larger'} than the limit of "
            f"{limit / 1e6:g} MB. Save only the rows and columns that you need."
        )


def check_cells(cells: int) -> None:
    """Refuse a table with too many cells."""
    if cells > MAX_CELLS:
        raise InputError(
            f"The table has more than the limit of {MAX_CELLS:,} cells. "
            "Save only the rows and columns that you need."
        )


def load(source: Any) -> bytes | str:
    """The content of a path, bytes or an open file. A file opened as text gives text."""
    if isinstance(source, bytes | bytearray | memoryview):
        check_size(len(source))
        return bytes(source)
    if isinstance(source, str | os.PathLike):
        return _load_path(source)
    if not hasattr(source, "read"):
        raise InputError(
            f"source must be a path, bytes or an open file; got {type(source).__name__}."
        )
    try:
        content = source.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f'Cannot read the open file ({error}). Open it with mode "rb".') from error
    check_size(len(content))
    return content


def _load_path(source: str | os.PathLike[str]) -> bytes:
    if "\n" in str(source):
        raise InputError("source looks like a table's text, not a path. Pass text.encode().")
    if "://" in str(source):
        raise InputError(f"Nothing is downloaded: save {source} to a file, and give its path.")
    try:
        path = Path(source).expanduser()
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}. Relative paths start from {Path.cwd()}.")
        check_size(path.stat().st_size)
        return path.read_bytes()
    except (OSError, RuntimeError) as error:
        raise InputError(f"Cannot read {source}: {error}.") from error


def unpack(content: bytes, packer: str) -> bytes:
    """Decompress in pieces, stopping as soon as the limit is passed."""
    pieces, size = [], 0
    try:
        with _PACKERS[packer].open(BytesIO(content)) as stream:
            while piece := stream.read(_PIECE):
                size += len(piece)
                check_size(size, unpacked=True)
                pieces.append(piece)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"The {packer}-compressed file is damaged: {error}.") from error
    return b"".join(pieces)
