"""Spelling out the symbols that a console cannot show, such as Λ in Windows-1252."""

import codecs
import io
import unicodedata
from typing import TextIO

_HANDLER = "latticecad.spell"
_SIGNS = {
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "×": "x", "·": "*", "⋅": "*", "−": "-",
    "–": "-", "—": "-", "⁄": "/", "→": "->", "√": "sqrt", "∞": "inf", "∂": "d", "°": " deg",
    "µ": "u", "‘": "'", "’": "'", "“": '"', "”": '"',
}  # fmt: skip


def spell_out_on(stream: TextIO) -> None:
    """Make a stream spell out the symbols that its encoding lacks."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors=_HANDLER)


def spelled(text: str, stream: TextIO) -> str:
    """Return text as a stream will show it, with the symbols that it lacks spelled out."""
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, at = error.object, error.start
    before, after = text[at - 1 : at], text[at + 1 : at + 2]
    word = _spelling(text[at])
    if _is_raised(text[at]):
        word = word if _is_raised(before) else f"^{word}"
    elif len(word) > 1 and word.isalpha() and not unicodedata.decomposition(text[at]):
        # "ρc" is "rho c". A neighbour that is spelled out too brings its own space.
        word = " " * (before.isascii() and before.isalnum()) + word + " " * after.isalpha()
    return word, at + 1


def _is_raised(character: str) -> bool:
    return bool(character) and unicodedata.decomposition(character).startswith("<super>")


def _spelling(character: str) -> str:
    if character.isascii() or character in _SIGNS:
        return _SIGNS.get(character, character)
    if unicodedata.combining(character):
        return ""
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        return "".join(map(_spelling, parts))  # subscripts, accents, fractions
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] == ["GREEK"] and "LETTER" in words:
        return words[-1].capitalize() if character.isupper() else words[-1].lower()
    return character.encode("ascii", "backslashreplace").decode()


codecs.register_error(_HANDLER, _replace)
