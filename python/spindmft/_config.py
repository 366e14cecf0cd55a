"""A config from Python, as the TOML that the core reads and checks."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from ._calls import call
from ._core import InputError, Setup
from ._files import Files

StrPath: TypeAlias = str | os.PathLike[str]
Settings: TypeAlias = Mapping[str, Any]
Config: TypeAlias = StrPath | Settings
Key: TypeAlias = tuple[str, ...]


def read(config: Config, settings: Settings | None, files: Files) -> Setup:
    if not isinstance(settings, Mapping | None):
        raise InputError('set must be a dict, such as {"time.max": 20}')
    assignments = [f"{'.'.join(key)}={_toml(key, value, files)}" for key, value in _leaves(settings or {})]
    if isinstance(config, Mapping):
        text = "\n".join(_pairs(config, (), files))
        return call(lambda watch: Setup.from_text(watch, text, assignments))
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"a config is a path or a dict, and not {type(config).__name__}")
    return call(lambda watch: Setup.from_file(watch, config, assignments))


def _names_a_file(key: Key) -> bool:
    return key[-1].rpartition(".")[2] == "file"


def _leaves(table: Settings, above: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Nested and dotted keys mean the same. Those of a sweep stay whole, which keeps their order."""
    for name, value in table.items():
        key = (*above, *str(name).split("."))
        if key[0] == "sweep" and len(key) > 2:
            key = ("sweep", ".".join(key[1:]))
        if isinstance(value, Mapping) and value and not _names_a_file(key):
            yield from _leaves(value, key)
        else:
            yield key, value


def _pairs(table: Settings, above: Key, files: Files) -> Iterator[str]:
    for key, value in _leaves(table, above):
        if value is not None:
            yield f"{'.'.join(map(_quoted, key[len(above) :]))} = {_toml(key, value, files)}"


def _toml(key: Key, value: Any, files: Files) -> str:
    if isinstance(value, str | os.PathLike):
        return _quoted(os.fsdecode(value))
    if _names_a_file(key) and key[0] == "sweep":
        return f"[{', '.join(_toml(key[1:], one, files) for one in value)}]"
    if _names_a_file(key):
        return _quoted(str(files.keep(".".join(key), value)))
    # NumPy's arrays and scalars, and xarray's.
    plain = value.to_numpy() if hasattr(value, "to_numpy") else value
    match plain.tolist() if hasattr(plain, "tolist") else plain:
        case bool(truth):
            return str(truth).lower()
        case int(integer):
            return str(int(integer))
        case float(number):
            return repr(float(number))
        case str(text):
            return _quoted(text)
        case Mapping() as table:
            return f"{{{', '.join(_pairs(table, key, files))}}}"
        case list() | tuple() | range() as items:
            return f"[{', '.join(_toml(key, item, files) for item in items)}]"
    raise InputError(f"{'.'.join(key)} cannot be {type(value).__name__}; give a real number, a string or a list")


def _quoted(text: str) -> str:
    is_plain = [" " <= letter <= "~" and letter not in '"\\' for letter in text]
    letters = (letter if plain else f"\\U{ord(letter):08x}" for letter, plain in zip(text, is_plain, strict=True))
    return f'"{"".join(letters)}"'
