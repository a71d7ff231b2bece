"""Splits MATLAB text into tokens. A table or a row of plain numbers is one token, for speed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from powerdispatch.core.part import Array
from powerdispatch.core.validation.limits import MAX_NESTING, MAX_TABLE_CELLS, MAX_TABLE_ROWS, MAX_TOKENS


class ScriptError(Exception):
    """Something in a .m file that cannot be read or evaluated."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


class Token(NamedTuple):
    kind: str  # number, name, text, table, row, texts, end of line, end of file, or the operator itself
    value: Any
    line: int
    after_space: bool = False


@dataclass(frozen=True)
class PlainTable:
    values: Array
    body: str
    first_line: int

    def row_lines(self) -> list[int]:
        lines = enumerate(self.body.split("\n"), self.first_line)
        return [number for number, line in lines for row in line.split(";") if row.strip()]


_TEXT = r"'(?:[^'\n]++|'')*+'"
_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]++|[%#][^\n]*+|\.\.\.[^\n]*+\n?)
      | (?P<newline>\n\s*+)
      | (?P<number>(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)
      | (?P<name>[A-Za-z][A-Za-z0-9_]*+)
      | (?P<operator>\.[*/^']|[=~!<>]=|&&|\|\||[-+*/^<>=~!&|()\[\]{},;:.'])
      | (?P<text>"(?:[^"\n]++|"")*+")""",
    re.VERBOSE,
)
_QUOTED = re.compile(_TEXT)
_BLOCK_MARK = re.compile(r"^[^\S\n]*+[%#]([{}])[^\S\n]*+$", re.MULTILINE)
_COMMENT = re.compile(r"%[^\n]*+")
_PLAIN_TABLE = re.compile(r"\[((?:[-+0-9.eEInf \t\n;,]++|%[^\n]*+)*+)\]")
_PLAIN_ROW = re.compile(r"[-+0-9.eEInf \t,]{20,100000}+(?=[;\n%\]])")
_PLAIN_TEXTS = re.compile(rf"\{{((?:\s*+{_TEXT}[ \t]*+(?:;|\n))++)\s*+\}}")
_EMPTY_CELL = re.compile(r",[ \t]*+,")
_ENDS_A_VALUE = {"number", "name", "table", ")", "]", "}", "'"}
_OPENED_BY = {")": "(", "]": "[", "}": "{"}
_SAME_AS = {"!": "~", "!=": "~=", ".'": "'"}


def tokenize(text: str) -> list[Token]:
    return list(_Scanner(_without_block_comments(text)).tokens())


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.line = 1
        self.open: list[Token] = []
        self.last = Token("end of line", "\n", 1)

    def tokens(self) -> Iterator[Token]:
        after_space, work = False, 0.0
        while self.position < len(self.text):
            kind, value, end = self._plain_data() or self._next(after_space)
            # Rows, and the gaps between them, cost little to read.
            work += 0.2 if kind in ("row", "space", "end of line", ";") else 1
            if work > MAX_TOKENS:
                raise ScriptError(f"the file has more than {MAX_TOKENS} tokens besides its plain tables", self.line)
            if kind != "space":
                self.last = Token(kind, value, self.line, after_space)
                self._match_brackets(self.last)
                yield self.last
            after_space = kind == "space"
            self.line += self.text.count("\n", self.position, end)
            self.position = end
        if self.open:
            raise ScriptError(f"this {self.open[-1].kind} is never closed; is the file cut short?", self.open[-1].line)
        yield Token("end of file", "", self.line)

    def _plain_data(self) -> tuple[str, Any, int] | None:
        text, start = self.text, self.position
        if self.last.kind == "=" and (match := _PLAIN_TABLE.match(text, start)):
            body = _COMMENT.sub("", match[1]) if "%" in match[1] else match[1]
            if (values := self._table(body)) is not None:
                return "table", PlainTable(values, body, self.line), match.end()
        elif self.last.kind == "=" and (match := _PLAIN_TEXTS.match(text, start)):
            if match[1].count("'") > 2 * MAX_TABLE_ROWS:
                raise ScriptError(f"this list has more than {MAX_TABLE_ROWS} rows", self.line)
            return "texts", [[_unquoted(quoted)] for quoted in _QUOTED.findall(match[1])], match.end()
        starts_row = self.last.kind in ("[", ";", "end of line") and self.open and self.open[-1].kind == "["
        if starts_row and (match := _PLAIN_ROW.match(text, start)) and not _EMPTY_CELL.search(match[0]):
            try:
                return "row", np.array([match[0].replace(",", " ").split()], dtype=float), match.end()
            except ValueError:
                return None
        return None

    def _table(self, body: str) -> Array | None:
        if len(body) > 2 * MAX_TABLE_ROWS:
            characters = np.frombuffer(body.encode(), dtype=np.uint8)
            gaps = (characters <= ord(" ")) | (characters == ord(",")) | (characters == ord(";"))
            too_long = max(body.count("\n"), body.count(";")) > MAX_TABLE_ROWS
            if too_long or np.count_nonzero(gaps[1:] > gaps[:-1]) > MAX_TABLE_CELLS:
                raise ScriptError(f"a table may have {MAX_TABLE_ROWS} rows and {MAX_TABLE_CELLS} values", self.line)
        if "," in body and _EMPTY_CELL.search(body):
            return None
        rows = body.replace(",", " ").replace(";", "\n")
        try:
            return np.loadtxt(rows.split("\n"), ndmin=2, comments=None) if rows.strip() else np.zeros((0, 0))
        except ValueError:
            return None

    def _next(self, after_space: bool) -> tuple[str, Any, int]:
        match = _TOKEN.match(self.text, self.position)
        if not match:
            raise ScriptError(f"unexpected character {self.text[self.position]!r}", self.line)
        kind, word = match.lastgroup or "", match[0]
        if word == "'" and (after_space or self.last.kind not in _ENDS_A_VALUE):
            if not (match := _QUOTED.match(self.text, self.position)):
                raise ScriptError("a quotation mark is never closed", self.line)
            return "text", _unquoted(match[0]), match.end()
        if kind == "number":
            return kind, float(word.lower().replace("d", "e")), match.end()
        if kind == "operator":
            return _SAME_AS.get(word, word), word, match.end()
        return "end of line" if kind == "newline" else kind, _unquoted(word) if kind == "text" else word, match.end()

    def _match_brackets(self, token: Token) -> None:
        if token.kind in ("(", "[", "{"):
            self.open.append(token)
            if len(self.open) > MAX_NESTING:
                raise ScriptError(f"brackets are nested more than {MAX_NESTING} deep", token.line)
        elif token.kind in _OPENED_BY and (not self.open or self.open.pop().kind != _OPENED_BY[token.kind]):
            raise ScriptError(f"this {token.kind} closes nothing", token.line)


def _unquoted(quoted: str) -> str:
    return quoted[1:-1].replace(quoted[0] * 2, quoted[0])


def _without_block_comments(text: str) -> str:
    """Each `%{ ... %}` block gives way to as many empty lines."""
    if "%{" not in text and "#{" not in text:
        return text
    pieces, depth, start = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if depth == 0:
                pieces.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if depth == 0:
                pieces.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    if depth:
        raise ScriptError("this block comment is never closed", text.count("\n", 0, start) + 1)
    return "".join(pieces) + text[start:]
