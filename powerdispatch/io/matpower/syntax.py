"""Parses the part of MATLAB that case files use: assignments, arithmetic, indexing and `if`."""

from typing import Any, NamedTuple

from powerdispatch.io.matpower.tokens import ScriptError, Token

# From the loosest binding to the tightest; signs and powers bind tighter still.
_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)
_BINDING = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
_SEPARATORS = (";", ",", "end of line")
_BLOCK_ENDS = ("end", "endif", "endfunction", "else", "elseif", "function")
_UNSUPPORTED = ("for", "parfor", "while", "do", "switch", "try", "global", "persistent")


class Node(NamedTuple):
    kind: str
    parts: tuple[Any, ...]
    line: int


class Script(NamedTuple):
    outputs: list[str]
    statements: list[Node]


class Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.position = 0
        self.in_matrix = False

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    def script(self) -> Script:
        self._skip_separators()
        outputs = self._heading() if self._take_word("function") else []
        statements = self._block()
        if self._take_word("end") or self._take_word("endfunction"):
            self._skip_separators()
        self._expect("end of file")
        return Script(outputs, statements)

    def _heading(self) -> list[str]:
        """The names before `=`. The function's own name is often a file name that is no identifier."""
        start = self.position
        while self.token.kind not in ("end of line", "end of file", ";"):
            self._advance()
        heading = self.tokens[start : self.position]
        equals = next((index for index, token in enumerate(heading) if token.kind == "="), 0)
        return [token.value for token in heading[:equals] if token.kind == "name"]

    def _block(self) -> list[Node]:
        statements = []
        self._skip_separators()
        while self.token.kind != "end of file" and not self._at_word(*_BLOCK_ENDS):
            statements.append(self._statement())
            if self.token.kind not in (*_SEPARATORS, "end of file") and not self._at_word(*_BLOCK_ENDS):
                raise self._unexpected()
            self._skip_separators()
        return statements

    def _statement(self) -> Node:
        line = self.token.line
        if self._at_word(*_UNSUPPORTED):
            raise ScriptError(f"cannot evaluate a {self.token.value} statement", line)
        if self._take_word("if"):
            return self._choice(line)
        target = self._expression()
        if self._take("="):
            return Node("assign", (target, self._expression()), line)
        if self.token.kind == "end of file" and (target.kind == "field" or target.parts[:1] == ("mpc",)):
            raise ScriptError("this statement assigns nothing; is the file cut short?", line)
        return Node("command", (target,), line)

    def _choice(self, line: int) -> Node:
        condition, chosen = self._expression(), self._block()
        if self._take_word("elseif"):
            return Node("if", (condition, chosen, [self._choice(self.token.line)]), line)
        otherwise = self._block() if self._take_word("else") else []
        if not (self._take_word("end") or self._take_word("endif")):
            raise ScriptError("this if has no end; is the file cut short?", line)
        return Node("if", (condition, chosen, otherwise), line)

    def _expression(self, loosest: int = 0) -> Node:
        left = self._signed()
        while (level := _BINDING.get(self.token.kind, -1)) >= loosest and not self._starts_next_element():
            operator = self._advance()
            right = self._expression(level + 1)
            if operator.kind != ":":
                left = Node("binary", (operator.kind, left, right), operator.line)
            elif self._take(":"):
                left = Node("range", (left, right, self._expression(level + 1)), operator.line)
            else:
                left = Node("range", (left, Node("number", (1.0,), operator.line), right), operator.line)
        return left

    def _starts_next_element(self) -> bool:
        """In a matrix, `1 -2` is two elements, and `1 - 2` is one."""
        sign = self.in_matrix and self.token.kind in ("+", "-") and self.token.after_space
        return sign and not self.tokens[self.position + 1].after_space

    def _signed(self, is_exponent: bool = False) -> Node:
        if self.token.kind in ("+", "-", "~"):
            sign = self._advance()
            if sign.kind == "~" and self.token.kind in (",", "]"):  # as in [~, PV] = idx_bus
                return Node("unused", (), sign.line)
            return Node("unary", (sign.kind, self._signed(is_exponent)), sign.line)
        value = self._indexed()
        while not is_exponent and self.token.kind in ("^", ".^", "'"):
            operator = self._advance()
            if operator.kind == "'":
                value = Node("unary", ("'", value), operator.line)
            else:
                value = Node("binary", (operator.kind, value, self._signed(is_exponent=True)), operator.line)
        return value

    def _indexed(self) -> Node:
        value = self._operand()
        while value.kind in ("name", "field", "call") and not (self.in_matrix and self.token.after_space):
            if self._take("."):
                value = Node("field", (value, self._expect("name").value), value.line)
            elif self._take("("):
                value = Node("call", (value, self._arguments()), value.line)
            else:
                break
        return value

    def _operand(self) -> Node:
        token = self.token
        if token.kind in ("number", "name", "text", "texts", "table", "row"):
            return Node(self._advance().kind, (token.value,), token.line)
        if self._take("[") or self._take("{"):
            return self._matrix(token)
        self._expect("(")
        arguments = self._arguments()
        if len(arguments) != 1:
            raise ScriptError("expected one value between the parentheses", token.line)
        return arguments[0]

    def _arguments(self) -> list[Node]:
        outside, self.in_matrix = self.in_matrix, False
        arguments: list[Node] = []
        while not self._take(")"):
            if arguments:
                self._expect(",")
            arguments.append(Node("all", (), self.token.line) if self._take(":") else self._expression())
        self.in_matrix = outside
        return arguments

    def _matrix(self, opening: Token) -> Node:
        outside, self.in_matrix = self.in_matrix, True
        rows: list[list[Node]] = [[]]
        while not (self._take("]") or self._take("}")):
            if self._take(";") or self._take("end of line"):
                rows.append([])
                continue
            rows[-1].append(self._expression())
            if not (self._take(",") or self.token.after_space or self.token.kind in (";", "end of line", "]", "}")):
                raise self._unexpected()
        self.in_matrix = outside
        return Node("matrix" if opening.kind == "[" else "cells", tuple(filter(None, rows)), opening.line)

    def _advance(self) -> Token:
        token = self.token
        self.position = min(self.position + 1, len(self.tokens) - 1)
        return token

    def _take(self, kind: str) -> bool:
        return self.token.kind == kind and bool(self._advance())

    def _at_word(self, *words: str) -> bool:
        return self.token.kind == "name" and self.token.value in words

    def _take_word(self, word: str) -> bool:
        return self._at_word(word) and bool(self._advance())

    def _expect(self, kind: str) -> Token:
        if self.token.kind != kind:
            raise self._unexpected()
        return self._advance()

    def _skip_separators(self) -> None:
        while self.token.kind in _SEPARATORS:
            self._advance()

    def _unexpected(self) -> ScriptError:
        token = self.token
        word = token.value if token.kind in ("name", "number") else token.kind
        return ScriptError(f"unexpected {word!s:.40}", token.line)
