"""Finding the encoding of a text file."""

import codecs
import re

from survplan._core import checks as check
from survplan._data.reading.cells import fold

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)


def find_encoding(data: bytes, encoding: str | None, words: list[str]) -> tuple[str, bool]:
    """An encoding that reads all the data, and whether it is a guess. ``words`` are expected, and hint at it."""
    if encoding is None:
        encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 10:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        data.decode(encoding or "utf-8")
        return encoding or "utf-8", False
    except (LookupError, TypeError):
        raise ValueError(f'encoding must be a name such as "cp1250", got {check.quote(encoding)}') from None
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"source is not {encoding} text, at byte {error.start}: set encoding") from None
        letters = re.findall(r"[^\x00-\x7f]", data[: error.start + 10**6].decode("utf-8", "replace"))
        if letters.count("\ufffd") < len(letters) / 2:
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"source is mostly UTF-8, but row {line} has the stray byte {data[error.start]:#x}: "
                "retype it, or set encoding"
            ) from None
    foreign, best = [fold(word) for word in words if not word.isascii()], None
    for page in _CODE_PAGES:
        try:
            text = data.decode(f"cp{page}")
        except UnicodeDecodeError:
            continue
        best = best or f"cp{page}"
        if not foreign or all(word in fold(text) for word in foreign):
            return f"cp{page}", True
    if best is None:
        raise ValueError("source is not text in any Windows code page: save it as UTF-8, or set encoding")
    return best, True
