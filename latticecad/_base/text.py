"""The one reading layer: files as people save them, and numbers as people type them."""

import codecs
import math
import re
from pathlib import Path

from latticecad._base.errors import InputError, blamed
from latticecad._base.limits import SizeLimit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\r": "\n"}
    | dict.fromkeys("\ufeff\u200b\x1a")
)
NUMBER = re.compile(r"[+-]?(?:[0-9][0-9.,]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}


def require_file(path: Path, limit: SizeLimit) -> None:
    try:
        if not path.is_file():
            problem = "this is not a file" if path.exists() else "no such file"
            raise InputError(f"{problem}. Check the path.", source=path)
        limit.check(path.stat().st_size, source=path)
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}).", source=path) from None


def read_text(path: Path, limit: SizeLimit) -> str:
    require_file(path, limit)
    with blamed(source=path):
        return decoded(path.read_bytes())


def decoded(data: bytes) -> str:
    """Decode bytes by their byte-order mark, or else as UTF-16, UTF-8 or Windows-1252.

    Latin-1 comes last. It garbles the words of another code page, but keeps every number.
    """
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and data[:200].count(0) > len(data[:200]) // 3:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding).rstrip("\0")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_PLAIN)
    raise InputError("this is not a text file. Save it as plain text, in UTF-8.")


def could_be_thousands(text: str) -> bool:
    """Tell whether a number like '2,200' or '2.200' could mean either 2200 or 2.2."""
    return bool(_THOUSANDS_OR_DECIMAL.fullmatch(text))


def ambiguity(text: str) -> InputError:
    whole, decimal = re.sub("[.,]", "", text), float(text.replace(",", "."))
    return InputError(
        f"'{text}' is ambiguous: the mark may separate thousands or decimals. "
        f"Write {whole} or {decimal:g}."
    )


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """Parse a finite number. With no ``decimal_mark``, accept "." or "," if it is unambiguous."""
    typed = text.strip()
    text = re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))", "", typed)
    if decimal_mark is None:
        if "," in text and could_be_thousands(text):
            raise ambiguity(text)
        comma_last = text.rfind(",") > text.rfind(".") and text.count(",") == 1
        decimal_mark = "," if comma_last or text.count(".") > 1 else "."
    other = "," if decimal_mark == "." else "."
    if _GROUPED[decimal_mark].fullmatch(text):
        text = text.replace(other, "")
    if NUMBER.fullmatch(text) and other not in text and text.count(decimal_mark) <= 1:
        value = float(text.replace(",", "."))
        if math.isfinite(value):
            return value
    raise InputError(f"{typed[:40]!r} is not a finite number. Write it like 0.35 or 4.25e-3.")
