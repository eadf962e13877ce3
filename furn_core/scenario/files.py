"""Scenario files as bytes and text, and the built-in examples."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from furn_core import bounds
from furn_core.errors import InputError, shorten, suggest
from furn_core.scenario.schema import Scenario

_EXAMPLES = Path(__file__).parent / "examples"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Strings and comments are matched first, so that a percentage inside one is left alone.
_BARE_PERCENT = re.compile(
    r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#.*|(?<![\w.])(\d[\d.]{0,20} ?%)'''
)


def example_names() -> list[str]:
    """The built-in examples, the Sepsicool trial first."""
    return sorted((path.stem for path in _EXAMPLES.glob("*.toml")), key=lambda n: (n != "sepsicool", n))


def example_titles() -> dict[str, str]:
    return {name: read_toml((_EXAMPLES / f"{name}.toml").read_bytes())["title"] for name in example_names()}


def read_source(source: str | os.PathLike[str]) -> bytes:
    """The bytes of a scenario file, or of the built-in example of that name."""
    name = os.fspath(source)
    example = name.strip().lower()
    if example in example_names() and not os.path.isfile(name):
        return (_EXAMPLES / f"{example}.toml").read_bytes()
    try:
        with open(name, "rb") as file:
            return file.read(bounds.SCENARIO_BYTES + 1)
    except (FileNotFoundError, ValueError):
        raise InputError(
            f"There is no file or built-in example called '{shorten(name, 200)}'. {suggest(name, example_names())}"
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read '{shorten(name, 200)}': {error.strerror}. Name a scenario file.") from None


def read_toml(content: bytes | str) -> dict[str, Any]:
    """The tables in a scenario file, however an editor saved it."""
    if len(content) > bounds.SCENARIO_BYTES:
        raise InputError(
            f"A scenario file is limited to {bounds.SCENARIO_BYTES:,} bytes. Check that this is the right file."
        )
    text = _decode(content) if isinstance(content, bytes) else content
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    text = _BARE_PERCENT.sub(lambda match: f'"{match[1]}"' if match[1] else match[0], text)
    # The parser's time is quadratic in the number of dots in a key.
    if re.search(r"^[ \t\[]*+(?:[\w\"' \t-]++\.){30}", text, re.MULTILINE):
        raise InputError("A key has far more dotted parts than any scenario key. Check that this is the right file.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("Brackets nest deeper than any scenario key allows. Remove the extra ones.") from None
    except ValueError as error:
        where = re.search(r"line (\d+)", str(error))
        lines = text.split("\n")
        line = f" The line reads: {shorten(lines[int(where[1]) - 1])!r}." if where else ""
        raise InputError(
            f"This is not a valid scenario (TOML) file: {shorten(error, 150)}.{line} "
            "Write each line as key = value, with plain spaces, text in straight quotes and decimals with a point."
        ) from None


def _decode(content: bytes) -> str:
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    # Western text has its accents one or two at a time. Longer runs, or UTF-8 with a stray byte, would be garbled.
    western = not re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", content)
    for encoding in encodings or ["utf-8", *["cp1252"] * western]:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError("This file is not text in an encoding that furn knows. Save it as UTF-8.")


def to_toml(scenario: Scenario) -> str:
    """The text of the scenario's file. Loading it gives an equal scenario."""
    data = scenario.to_dict()
    tables = {key: value for key, value in data.items() if isinstance(value, dict | list)}
    sections = [tomli_w.dumps({key: value for key, value in data.items() if key not in tables})]
    for key, value in tables.items():
        heading = f"[[{key}]]" if isinstance(value, list) else f"[{key}]"
        for table in value if isinstance(value, list) else [value]:
            sections.append("\n".join([heading, *(_pair(*item) for item in table.items())]) + "\n")
    return "\n".join(sections)


def _pair(key: str, value: Any) -> str:
    return f"{tomli_w.dumps({key: 0}).removesuffix('0' + chr(10))}{_inline(value)}"


def _inline(value: Any) -> str:
    """A value on one line, as a person would write it; tomli-w gives each item of a list its own."""
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair(*item) for item in value.items())} }}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
