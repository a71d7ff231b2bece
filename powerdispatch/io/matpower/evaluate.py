"""Works out the values that a case file assigns. Nothing here can reach a file, the network or Python."""

from collections.abc import Callable
from typing import Any

import numpy as np

from powerdispatch.core.part import Array
from powerdispatch.core.validation.limits import MAX_COMPUTED_CELLS
from powerdispatch.io.matpower import arithmetic, indexing
from powerdispatch.io.matpower.arithmetic import CONSTANTS, FUNCTIONS, check_size, numeric, scalar
from powerdispatch.io.matpower.columns import COLUMNS, INDEX_FUNCTIONS
from powerdispatch.io.matpower.syntax import Node, Parser
from powerdispatch.io.matpower.tokens import ScriptError, tokenize

RowLines = Callable[[], list[int]]


def evaluate_case(text: str) -> tuple[dict[str, Any], dict[str, RowLines]]:
    """The fields of the case, and for each table a way to find the line of each row."""
    workspace = _Workspace()
    try:
        script = Parser(tokenize(text)).script()
        with np.errstate(all="ignore"):
            workspace.run(script.statements)
    except RecursionError:
        raise ScriptError("a statement is too long or too deeply nested", workspace.line) from None
    except ScriptError as error:
        raise ScriptError(str(error), error.line or workspace.line) from None
    if len(script.outputs) > 1:  # version 1 returns each table by itself
        fields = {name: workspace.variables[name] for name in script.outputs if name in workspace.variables}
        return fields | {"version": "1"}, workspace.row_lines
    name = script.outputs[0] if script.outputs else "mpc"
    if not isinstance(workspace.variables.get(name), dict):
        raise ScriptError(f"is not a MATPOWER case: it does not set {name}.bus")
    return workspace.variables[name], workspace.row_lines


class _Workspace:
    """Values are two-dimensional arrays, text, lists of rows (cell arrays) or dictionaries (structures)."""

    def __init__(self) -> None:
        self.variables: dict[str, Any] = {}
        self.row_lines: dict[str, RowLines] = {}
        self.line = 0
        self.ends: list[int] = []
        self.computed = 0
        self.returned = False

    def run(self, statements: list[Node]) -> None:
        for statement in statements:
            if self.returned:
                return
            self.line = statement.line
            getattr(self, f"_run_{statement.kind}")(*statement.parts)

    def _run_if(self, condition: Node, chosen: list[Node], otherwise: list[Node]) -> None:
        value = numeric(self.value(condition))
        self.run(chosen if value.size and value.all() else otherwise)

    def _run_command(self, command: Node) -> None:
        name = _bare_name(command)
        if name == "define_constants":
            for constants in INDEX_FUNCTIONS.values():
                self.variables |= {key: _array(number) for key, number in constants.items()}
        elif name == "return":
            self.returned = True
        else:
            self.value(command)

    def _run_assign(self, target: Node, source: Node) -> None:
        if target.kind == "matrix":
            return self._unpack([name for row in target.parts for name in row], source)
        if target.kind == "call":
            target, subscripts = target.parts
            if source.kind == "table" and not source.parts[0].values.size:
                self.row_lines.pop(target.parts[-1], None)
                return self._store(target, self._without(self._numbers_or_mask(target), subscripts))
            table, values = self._numbers_or_mask(target), self._numbers_or_mask(source)
            changed = indexing.assigned(table, self._subscripts(table, subscripts, len(subscripts) == 2), values)
            self.computed += changed.size
            return self._store(target, changed)
        self._store(target, self.value(source))
        self.row_lines.pop(target.parts[-1], None)
        if source.kind == "table":
            self.row_lines[target.parts[-1]] = source.parts[0].row_lines
        elif source.kind == "matrix":
            self.row_lines[target.parts[-1]] = lambda: [row[0].line for row in source.parts]

    def _unpack(self, targets: list[Node], source: Node) -> None:
        constants = INDEX_FUNCTIONS.get(_bare_name(source))
        if constants is None:
            self.value(source)  # names the function, if that is the trouble
        if constants is None or len(targets) > len(constants):
            raise ScriptError(f"cannot evaluate an assignment to {len(targets)} names from this")
        for target, number in zip(targets, constants.values(), strict=False):
            if target.kind != "unused":
                self._store(target, _array(number))

    def _store(self, target: Node, value: Any) -> None:
        if target.kind == "name":
            self.variables[target.parts[0]] = value
        elif target.kind == "field":
            owner, field = target.parts
            structure = self._structure(owner)
            self.computed += 10 * len(structure)
            self._store(owner, structure | {field: value})
        else:
            raise ScriptError("cannot assign to this")

    def _structure(self, node: Node) -> dict[str, Any]:
        if node.kind not in ("name", "field"):
            raise ScriptError("cannot evaluate an array of structures")
        owner = self.variables if node.kind == "name" else self._structure(node.parts[0])
        structure = owner.get(node.parts[-1], {})
        if not isinstance(structure, dict):
            raise ScriptError(f"{node.parts[-1]} is not a structure")
        return structure

    def value(self, node: Node) -> Any:
        value = getattr(self, f"_{node.kind}")(*node.parts)
        self.computed += getattr(value, "size", 0)
        if self.computed > MAX_COMPUTED_CELLS:
            raise ScriptError(f"the statements compute more than {MAX_COMPUTED_CELLS} values")
        return value

    def _numbers_or_mask(self, node: Node) -> Array:
        """Numbers, or a mask of true and false."""
        numeric(value := self.value(node))
        return value

    def _number(self, number: float) -> Array:
        return _array(number)

    def _unused(self) -> None:
        raise ScriptError("unexpected ~")

    def _text(self, literal: Any) -> Any:
        return literal

    _texts = _row = _text

    def _table(self, table: Any) -> Array:
        return table.values

    def _all(self) -> Array:
        return arithmetic.span(1, 1, scalar(self._name("end")))

    def _name(self, name: str) -> Any:
        if name in self.variables:
            return self.variables[name]
        if name == "end" and self.ends:
            return _array(self.ends[-1])
        if name in CONSTANTS:
            return np.array([[CONSTANTS[name]]])
        if name == "idx_dcline":
            return {column: _array(number) for number, column in enumerate(COLUMNS["dcline"], 1)}
        if name == "struct":
            return {}
        if any(name in constants for constants in INDEX_FUNCTIONS.values()):
            raise ScriptError(f"{name} is not defined; put define_constants before it")
        raise ScriptError(f"cannot evaluate {name}: it is not defined here, and case files are read, never run")

    def _field(self, owner: Node, field: str) -> Any:
        structure = self.value(owner)
        if not isinstance(structure, dict) or field not in structure:
            raise ScriptError(f"the field {field} is not defined")
        return structure[field]

    def _unary(self, operator: str, operand: Node) -> Array:
        return arithmetic.unary(operator, self.value(operand))

    def _binary(self, operator: str, left: Node, right: Node) -> Array:
        return arithmetic.binary(operator, self.value(left), self.value(right))

    def _range(self, *bounds: Node) -> Array:
        return arithmetic.span(*(scalar(self.value(bound)) for bound in bounds))

    def _cells(self, *rows: list[Node]) -> list[list[Any]]:
        return [[self.value(element) for element in row] for row in rows]

    def _matrix(self, *rows: list[Node]) -> Any:
        if rows and all(element.kind == "text" for row in rows for element in row):
            texts = ["".join(map(self.value, row)) for row in rows]
            return texts[0] if len(texts) == 1 else [[text.rstrip()] for text in texts]
        blocks: list[Array] = []
        for row in rows:
            self.line = row[0].line
            if (block := indexing.side_by_side([*map(self.value, row)])).size:
                blocks.append(block)
                if (width := block.shape[1]) != (expected := blocks[0].shape[1]):
                    raise ScriptError(f"this row has {width} values, and that on line {rows[0][0].line} has {expected}")
        check_size(sum(block.size for block in blocks))
        return np.vstack(blocks) if blocks else np.zeros((0, 0))

    def _call(self, callee: Node, arguments: list[Node]) -> Any:
        name = callee.parts[0] if callee.kind == "name" else None
        if name in FUNCTIONS and name not in self.variables:
            try:
                return np.atleast_2d(FUNCTIONS[name](*(numeric(self.value(argument)) for argument in arguments)))
            except (TypeError, ValueError):
                raise ScriptError(f"cannot evaluate {name} with these arguments") from None
        if not arguments:
            return self.value(callee)
        if name == "struct" and name not in self.variables:
            return _structure_of([*map(self.value, arguments)])
        table = self._numbers_or_mask(callee)
        return indexing.taken(table, self._subscripts(table, arguments), is_whole=arguments[0].kind == "all")

    def _subscripts(self, table: Array, arguments: list[Node], may_grow: bool = False) -> list[Array]:
        if len(arguments) not in (1, 2):
            raise ScriptError(indexing.NEEDS_TWO_SUBSCRIPTS)
        subscripts = []
        for argument, length in zip(arguments, table.shape if len(arguments) == 2 else [table.size], strict=True):
            self.ends.append(length)
            subscripts.append(indexing.positions(self.value(argument), length, may_grow))
            self.ends.pop()
        check_size(*map(len, subscripts))
        return subscripts

    def _without(self, table: Array, arguments: list[Node]) -> Array:
        kinds = [argument.kind for argument in arguments]
        if len(kinds) != 2 or "all" not in kinds:
            raise ScriptError("only whole rows or columns can be deleted")
        axis = 0 if kinds[1] == "all" else 1
        return np.delete(table, self._subscripts(table, arguments)[axis], axis)


def _array(number: float) -> Array:
    return np.array([[number]], dtype=float)


def _structure_of(arguments: list[Any]) -> dict[str, Any]:
    names, values = arguments[::2], arguments[1::2]
    is_paired = len(names) == len(values) and all(isinstance(name, str) for name in names)
    if not is_paired or any(isinstance(value, list) for value in values):  # a list makes an array of structures
        raise ScriptError("cannot evaluate struct with these arguments")
    return dict(zip(names, values, strict=True))


def _bare_name(node: Node) -> str:
    """Of `name` or `name()`."""
    if node.kind == "call" and not node.parts[1]:
        node = node.parts[0]
    return node.parts[0] if node.kind == "name" else ""
