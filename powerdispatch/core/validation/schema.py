"""What kind of value each key of a case takes, read from the annotations of its parts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

Kind = Literal["number", "integer", "flag", "text", "series", "list", "mapping", "part", "other"]
_SCALARS: dict[Any, Kind] = {float: "number", int: "integer", bool: "flag", str: "text"}


@dataclass(frozen=True)
class Shape:
    """`inner` is the shape of the items of a list or a mapping; `choices` are the words that the value may be."""

    kind: Kind
    inner: "Shape | None" = None
    model: Any = None
    choices: tuple[str, ...] = ()

    @property
    def item(self) -> "Shape":
        return self.inner or Shape("number" if self.kind == "series" else "other")

    @property
    def keys(self) -> dict[str, "Shape"]:
        return keys_of(self.model) if self.model else {}

    @property
    def is_table(self) -> bool:
        return self.kind == "list" and self.item.kind == "part"

    @property
    def is_scalar(self) -> bool:
        return self.kind in _SCALARS.values()

    def at(self, step: int | str) -> "Shape":
        return self.keys.get(str(step), Shape("other")) if self.kind == "part" else self.item


@cache
def keys_of(model: type[BaseModel]) -> dict[str, Shape]:
    return {key: shape_of(field.annotation) for key, field in model.model_fields.items()}


def shape_of(annotation: Any) -> Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return shape_of(arguments[0])
    if origin in (Union, UnionType):
        return _widest([shape_of(argument) for argument in arguments if argument is not NoneType])
    if origin is Literal:
        return Shape("text", choices=arguments) if isinstance(arguments[0], str) else shape_of(type(arguments[0]))
    if origin in (tuple, list):
        return Shape("list", shape_of(arguments[0]))
    if origin in (dict, Mapping):
        return Shape("mapping", shape_of(arguments[1]))
    if hasattr(annotation, "written_as"):
        return shape_of(annotation.written_as())
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return Shape("part", model=annotation)
    return Shape(_SCALARS.get(annotation, "other"))


def _widest(shapes: list[Shape]) -> Shape:
    if shapes == [Shape("number"), Shape("list", Shape("number"))]:
        return Shape("series")
    widest = max(shapes, key=lambda shape: (not shape.is_scalar, shape.kind != "text"))
    return replace(widest, choices=tuple(choice for shape in shapes for choice in shape.choices))
