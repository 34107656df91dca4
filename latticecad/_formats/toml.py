"""TOML as people type it, and checking its tables against a schema."""

import json
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from latticecad._base import limits
from latticecad._base.errors import InputError, unknown_name
from latticecad._base.plugins import canonical
from latticecad._base.text import read_text
from latticecad._model.units import plain_number

Schema = TypeVar("Schema", bound="Table")

Number = Annotated[float, BeforeValidator(plain_number)]
Whole = Annotated[int, BeforeValidator(plain_number)]
Lower = BeforeValidator(lambda value: value.strip().casefold() if isinstance(value, str) else value)

_ASSIGNMENT = re.compile(r"(\s*[\w\"' .-]{1,200}=\s*)([^#]*?)\s*(#.*)?")
_QUOTES = str.maketrans(dict.fromkeys("“”„", '"') | dict.fromkeys("‘’", "'"))


class Table(BaseModel):
    # Deferred, so that a command does not wait for tables that its file does not use.
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True, defer_build=True)


def checked(schema: type[Schema], table: object, name: str = "") -> Schema:
    """Validate a table whose keys may be in any letter case. ``name`` is its place in the file."""
    prefix = f"{name}." if name else ""
    values = by_known_name(table, schema.model_fields, "key", name)
    try:
        return schema.model_validate({k: v for k, v in values.items() if v is not None})
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            problem = cause.problem
        elif error["type"] == "missing" and len(error["loc"]) > 1:
            problem = "a list here is too short. A point or a vector has three numbers."
        elif error["type"] == "missing":
            problem = "this key is required. Add it."
        elif error["type"] == "literal_error":
            choices = re.findall("'([^']*)'", error["msg"])
            problem = unknown_name("value", str(error["input"]), choices)
        else:
            problem = f"{error['msg'].replace('Input should', 'it must')}, "
            problem += f"not {str(error['input'])[:40]}."
        raise InputError(problem, field=f"{prefix}{error['loc'][0]}") from None


def by_known_name(table: object, known: Collection[str], kind: str, name: str) -> dict[str, Any]:
    """Respell a table's keys as the known names that they stand for."""
    if not isinstance(table, Mapping):
        raise InputError(f"give a table, like [{name}] with keys below it.", field=name)
    spellings = {canonical(each): each for each in known}
    values = {}
    for key, value in table.items():
        field = f"{name}.{str(key)[:80]}".lstrip(".")
        spelling = key if key in known else spellings.get(canonical(str(key)))
        if spelling is None:
            raise InputError(unknown_name(kind, str(key), known), field=field)
        if spelling in values:
            raise InputError("this is given twice. Remove one.", field=field)
        values[spelling] = value
    return values


def read_toml(path: Path, keys: Collection[str]) -> dict[str, Any]:
    """Read a TOML file, repairing common typing errors such as curly or missing quotes.

    A first line of plain text is skipped as a title, unless it starts with one of ``keys``.
    """
    text = read_text(path, limits.TOML_BYTES)
    _check_nesting(text, path)
    try:
        return tomllib.loads(text)
    except ValueError:
        lines = [_mended(line) for line in text.translate(_QUOTES).split("\n")]
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    words = re.findall(r"\w+", lines[first].casefold())
    if words and words[0] not in keys and not re.search(r"[=\[]", lines[first]):
        lines[first] = ""
    try:
        return tomllib.loads("\n".join(lines))
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        shown = f" in {lines[int(place[1]) - 1].strip()[:60]!r}" if place else ""
        raise InputError(
            f"not valid TOML ({str(error).split(' (at ')[0][:80]}){shown}. Write each setting "
            'once, as key = value, with text in "quotes" and decimal points in lists.',
            source=path,
            field=f"line {place[1]}" if place else None,
        ) from None


def _check_nesting(text: str, path: Path) -> None:
    bare = re.sub(r'"[^"\n]*"|\'[^\'\n]*\'|#.*', "x", text)
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", bare):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        limits.NESTING.check(depth, source=path)
    for line in bare.split("\n"):
        if "=" in line or re.match(r"\s*\[+\s*[A-Za-z]", line):
            limits.NESTING.check(line.partition("=")[0].count("."), source=path)


def _mended(line: str) -> str:
    """Quote a value that TOML would refuse: bare text, a decimal comma, a Windows path."""
    if len(line) > 1000 or not (parts := _ASSIGNMENT.fullmatch(line)):
        return line
    try:
        tomllib.loads(line)
    except ValueError:
        key, value = parts[1], parts[2]
        if re.fullmatch(r"\[[^\[\]]*;[^\[\]]*\]", value):
            return key + json.dumps([item.strip(' "') for item in value[1:-1].split(";")])
        if text := re.fullmatch(r'"([^"]*)"|([^\[{"\'=][^"=]*)', value):
            return key + json.dumps(text[1] or text[2], ensure_ascii=False)
    return line
