"""Python's values as those of a job file, and back."""

import os
import tomllib
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from ._errors import InputError

# No value of a job lies nearly this deep in lists and tables.
DEEPEST = 16
LARGEST_INTEGER = 2**63 - 1


def document(tables: Mapping[str, Any]) -> str:
    """The text of a job with these tables."""
    if not isinstance(tables, Mapping):
        raise TypeError(f"a job is made of a dict, not a {type(tables).__name__}; Job.load reads a file")
    return "".join(f"{entry}\n" for entry in _entries(tables, "", 0))


def dumps(value: object, key: str, depth: int = 0) -> str:
    """The `value` of a `key` on one line."""
    if depth > DEEPEST:
        raise InputError(f"{key}: the value is nested too deeply, or holds itself")
    match value.tolist() if isinstance(value, np.ndarray | np.generic) else value:
        case bool(flag):
            return str(flag).lower()
        case int(number) if abs(number) <= LARGEST_INTEGER:
            return str(int(number))
        case int(number):
            return repr(float(number)) if number.bit_length() < 1024 else "inf"
        case float(number):
            return repr(float(number))
        case str(text):
            return _quoted(text, key)
        case os.PathLike() as path:
            return _quoted(os.fsdecode(path), key)
        case Mapping() as table:
            return "{" + ", ".join(_entries(table, f"{key}.", depth + 1)) + "}"
        case list() | tuple() | range() as entries:
            return "[" + ", ".join(dumps(entry, key, depth + 1) for entry in entries) + "]"
    raise InputError(f"{key}: expected a number, a text, a list or a dict, found a {type(value).__name__}")


def loads(text: str) -> Any:
    """The value that `text` is. It is a copy, so its lists and tables refuse a change that the job would not see."""
    return _read_only(tomllib.loads(f"value = {text}")["value"])


def _refuse(*_: object, **__: object) -> NoReturn:
    raise TypeError('this is a copy; set a key by its whole name, as in job["solve.steps"] = 5')


class _ReadOnlyTable(dict[str, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class _ReadOnlyList(list[Any]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def _read_only(value: Any) -> Any:
    if isinstance(value, dict):
        return _ReadOnlyTable({name: _read_only(inner) for name, inner in value.items()})
    return _ReadOnlyList(map(_read_only, value)) if isinstance(value, list) else value


def _entries(table: Mapping[Any, Any], prefix: str, depth: int) -> list[str]:
    """A key whose value is `None` is left out."""
    given = [(str(name), value) for name, value in table.items() if value is not None]
    return [f"{_quoted(name, prefix)} = {dumps(value, prefix + name, depth)}" for name, value in given]


def _quoted(text: str, key: str) -> str:
    if any("\ud800" <= letter <= "\udfff" for letter in text):
        raise InputError(f"{key}: the text {text!a} is not valid Unicode")
    # Escapes by number are the only ones that no job takes for the separator of a path.
    escaped = (f"\\u{ord(c):04x}" if c in '"\\\x7f' or c < " " else c for c in text)
    return '"' + "".join(escaped) + '"'
