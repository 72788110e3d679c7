"""From bytes to text."""

import codecs
import re
from collections.abc import Collection
from contextlib import suppress

from trialwidgets.core.errors import InputError
from trialwidgets.files.options import Options

_MARKS = [
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
]
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}")
# What other code pages look like when read as Western European: a run of accented letters,
# a sign inside a word, a capital after a small letter, or UTF-8's two bytes for one letter.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|^[À-ÿ]{3}$|[A-Za-zÀ-ÿ][£¥¹³¼¾¿¯¡¤§¨¬±¶¸ƒˆ˜†‡‰][a-zà-ÿ]|^[£¥¯][a-zà-ÿ]{2}"
    r"|[a-zà-ÿ][À-ÖØ-ÞŠŽŒŸ]|[ÂÃ][\xa0-¿]|[\ufffd]"
)


def decode(content: bytes, options: Options) -> str:
    """Text from a byte-order mark, valid UTF-8, or a Western code page that looks right."""
    encoding = options.encoding or _marked(content)
    try:
        text = content.decode(_known(encoding or "UTF-8"))
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        nearby = content[max(0, start - 100_000) : start + 100_000].decode("UTF-8", "replace")
        partly_utf8 = len(re.findall(r"[^\x00-\x7f\ufffd]", nearby)) > nearby.count("\ufffd")
        if encoding is not None or partly_utf8:
            line = content.count(b"\n", 0, start) + 1
            raise InputError(
                f"Line {line} is not valid {encoding or 'UTF-8'}. Correct it, or name the "
                "file's encoding with encoding=."
            ) from None
        return _western(content, options)
    options.note(f"Encoding: {encoding or 'UTF-8'}.")
    return text


def decode_cells(cells: Collection[bytes], options: Options) -> dict[bytes, str]:
    """Each cell's text, for a file that does not say how it is encoded, or says so wrongly."""
    found = {}
    for cell in cells:
        with suppress(UnicodeError):
            found[cell] = cell.decode(_known(options.encoding or "UTF-8"))
    if rest := sorted(set(cells) - found.keys()):
        if options.encoding:
            raise InputError(
                f"The text {rest[0]!r:.60} is not valid in encoding={options.encoding!r}."
            )
        _western(b"\n".join(rest), options)
    return found | {cell: cell.decode("cp1252") for cell in rest}


def _known(encoding: str) -> str:
    try:
        b"a".decode(encoding, "ignore")
    except LookupError:
        raise InputError(f"encoding={encoding!r} is not known. Try 'cp1252' or 'utf-8'.") from None
    return encoding


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]  # UTF-16 without a mark: every other byte of plain text is zero.
    for offset, encoding in [(1, "UTF-16-LE"), (0, "UTF-16-BE")]:
        if start[offset::2].count(0) > len(start) / 4 > 10 * start[1 - offset :: 2].count(0):
            return encoding
    return None


def _western(content: bytes, options: Options) -> str:
    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 20) if first else 0
    words = list(dict.fromkeys(_WORD.findall(content, start, start + 200_000)))
    odd = [word for word in words if _NOT_WESTERN.search(word.decode("cp1252", "replace"))]
    text = content.decode("cp1252", "replace")
    if odd or "\ufffd" in text:
        raise InputError(_ask_for_encoding(content, (odd or words)[0]))
    example = max(words[:20], key=len).decode("cp1252")
    options.warn(
        f"Encoding: not UTF-8, so read as Windows-1252, which gives {example!r}. "
        "If that is misspelt, name the code page with encoding=."
    )
    return text


def _ask_for_encoding(content: bytes, word: bytes) -> str:
    from charset_normalizer import from_bytes

    guess = from_bytes(content[:200_000]).best()
    pages = dict.fromkeys([*([guess.encoding] if guess else []), "cp1250", "cp1251", "cp1252"])
    readings = ", ".join(f"{word.decode(page, 'replace')!r} in {page}" for page in pages)
    return (
        f"The file is not UTF-8, and does not say which code page it uses. One word reads "
        f"{readings}. Name the right one with encoding=, or save the file as CSV UTF-8."
    )
