"""From the bytes of a text file to its text."""

import codecs
import re

from relbook.errors import DataError
from relbook.tables.grid import tidy

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark is the start of this one
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# A file does not say which code page it is in. Windows-1252 is assumed only for the signs of
# measurement, and for Spanish or German letters that stand beside a plain letter. Most other
# letters are as likely to be Czech or Polish, and words made only of them Cyrillic or Greek.
_ACCENTS = "áéíóúüñäößçÁÉÍÓÚÜÑÄÖÇ"
_DOUBTFUL = re.compile(
    f"[^\0-\x7f{_ACCENTS}\u00a0°µ±²·€\u2013\u2019“”º]"
    f"|(?<![A-Za-z])[{_ACCENTS}]+(?![A-Za-z{_ACCENTS}])|[{_ACCENTS}]{{3}}|(?<=[a-z])º(?=[a-z])"
)
_NOT_A_TABLE = re.compile(r"\s*(<\?xml|<!doctype|<html|<table|%PDF|[\[\s]*\{\s*\")", re.IGNORECASE)


def decode(data: bytes, encoding: str | None) -> str:
    """Return the text with ``\\n`` for every line ending. A byte-order mark overrules all else."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    start = data[:2000]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(f"encoding={encoding!r} is unknown. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if encoding:
            raise DataError(f"it is not valid {encoding} ({error}). Check encoding=.") from None
        text, encoding = data.decode("cp1252", errors="replace"), "assumed"
    if _NOT_A_TABLE.match(text[:200]) or re.search("[\x01-\x08]", text[:2000]):
        raise DataError("it is not CSV, TSV or an Excel workbook. Save it as .csv or .xlsx.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if encoding == "assumed" and (doubt := _DOUBTFUL.search(text)):
        before, after = text[: doubt.start()], text[doubt.start() :]
        words = before[-15:].rpartition("\n")[2] + after[:15].partition("\n")[0]
        line = before.count("\n") + 1
        raise DataError(
            f"it is not UTF-8, and its code page is in doubt. If line {line} should read "
            f"{words!r}, pass encoding='cp1252'. If not, pass the right one, such as 'cp1250' "
            "(Central European) or 'cp1251' (Cyrillic), or save the file as CSV UTF-8."
        )
    return tidy(text.replace("\0", ""))
