"""The text of a case file, TOML or JSON, as plain keys. What is too large is refused before it is parsed."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.limits import (
    MAX_DOCUMENT_BYTES,
    MAX_DOCUMENT_VALUES,
    MAX_NESTING,
    MAX_PERIODS,
    MAX_TABLE_ROWS,
    MAX_UNITS,
)
from powerdispatch.io.text import read_text

Keys = dict[str, Any]

_FORMAT = 1
_TOO_DEEP = f"is nested more than {MAX_NESTING} deep"
_LONG_DOTTED_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]{{0,99}}"|'[^'\n]{{0,99}}')[ \t]*+){{{MAX_NESTING}}}"""
)
_FLAT_LIST = re.compile(rf"\[[^\[\]{{}}]{{{2 * MAX_PERIODS},}}+")
_HINTS = (
    (re.compile("[“”„‘’«»]"), "use straight quotation marks"),
    (re.compile("[\u00a0\u202f]"), "it holds a no-break space; type an ordinary one"),
    (re.compile(r'"[^"]*\\'), "write / between folders"),
    (re.compile(r"=\s*-?\d+[, ]\d+\s*(#|$)"), "write a number with a decimal point and no thousands separator"),
)


def read_document(path: Path) -> Keys:
    text = read_text(path, MAX_DOCUMENT_BYTES)
    try:
        is_json = (path.suffix.lower() == ".json" and text.strip()) or text.lstrip().startswith("{")
        keys = parse_json(text) if is_json else parse_toml(text)
    except ValueError as error:
        raise CaseError(f"{path}: {error}") from None
    if not isinstance(keys, dict) or not keys:
        raise CaseError(f"{path}: holds no keys, so it is not a case")
    if isinstance(version := keys.get("format"), int | float) and version > _FORMAT:
        raise CaseError(f"{path}: has format {version}, and this release reads format {_FORMAT}; upgrade powerdispatch")
    return keys


def parse_toml(text: str) -> Keys:
    _check_size(text)
    if _LONG_DOTTED_KEY.search(text):
        raise ValueError(_TOO_DEEP)
    try:
        return _shallow(tomllib.loads(text))
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        raise ValueError(_syntax_fault(text, str(error).rpartition(" (at")[0], int(line[1]) if line else 0)) from None


def parse_json(text: str) -> Any:
    _check_size(text)
    try:
        return _shallow(json.loads(text, object_pairs_hook=_without_repeats))
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        at_end = not text[error.pos :].strip() or not text.rstrip().endswith(("}", "]"))
        raise ValueError(_syntax_fault(text, cause, 0 if at_end else error.lineno)) from None


def _syntax_fault(text: str, cause: str, line: int) -> str:
    if not line:
        last = text.rstrip().count("\n") + 1
        return f"line {last}: {cause} at the end; is the file cut short, or a bracket never closed?"
    written = text.split("\n", line)[line - 1].strip()[:200]
    hints = [hint for pattern, hint in _HINTS if pattern.search(written)]
    return "; ".join([f"line {line}: {cause}: {written:.80}", *hints[:1]])


def _without_repeats(pairs: list[tuple[str, Any]]) -> Keys:
    if len(pairs) > MAX_UNITS:
        raise ValueError(f"an object has more than {MAX_UNITS} keys")
    keys = dict(pairs)
    if len(keys) < len(pairs):
        raise ValueError(f"the key {Counter(key for key, _ in pairs).most_common(1)[0][0]:.60} is given twice")
    return keys


def _check_size(text: str) -> None:
    if text.count("[") + text.count("{") > MAX_TABLE_ROWS:
        raise ValueError(f"has more than {MAX_TABLE_ROWS} lists and tables")
    if text.count(",") + text.count("=") > MAX_DOCUMENT_VALUES:
        raise ValueError(f"has more than {MAX_DOCUMENT_VALUES} values; take its series from tables")
    for match in _FLAT_LIST.finditer(text) if text.count(",") > MAX_PERIODS else ():
        if match[0].count(",") > MAX_PERIODS:
            line = text.count("\n", 0, match.start()) + 1
            raise ValueError(f"line {line}: this list has more values than the limit of {MAX_PERIODS} periods")


def _shallow(document: Any) -> Any:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_NESTING):
        items = (item for holder in level for item in (holder.values() if isinstance(holder, dict) else holder))
        level = [item for item in items if isinstance(item, dict | list)]
    if level:
        raise ValueError(_TOO_DEEP)
    return document
