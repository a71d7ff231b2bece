"""What every part of a case shares: it is frozen, validated, and reports all its faults at once."""

import math
import reprlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    model_validator,
)

from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.faults import describe_faults
from powerdispatch.core.validation.limits import MAX_FAULTS_SHOWN, MAX_PERIODS

Array = NDArray[Any]

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class PerPeriod(tuple[float, ...]):
    """One value for each period; its type tells a series from other lists."""


def _is_number(value: object) -> bool:
    is_real = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
    return is_real and abs(value) <= sys.float_info.max  # type: ignore[arg-type, operator]


def _as_series(value: Any) -> float | PerPeriod:
    if isinstance(value, PerPeriod):
        return value
    if _is_number(value):
        return float(value)
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        is_file = isinstance(value, str) and value.rpartition(".")[2].isalpha() and "." in value
        hint = f'; a column of a file is {{ file = "{value!s}", column = "..." }}' if is_file else ""
        raise ValueError(f"expected a finite number or a list of them, found {reprlib.repr(value)}{hint}")
    values = list(islice(value, MAX_PERIODS + 1))
    if len(values) > MAX_PERIODS:
        raise ValueError(f"has more values than the limit of {MAX_PERIODS} periods")
    if not values:
        raise ValueError("the list is empty")
    wrong = ((period, item) for period, item in enumerate(values, 1) if not _is_number(item))
    if faults := [f"value {t} is {reprlib.repr(item)}, not a finite number" for t, item in islice(wrong, 10)]:
        raise ValueError("\n".join(faults))
    return PerPeriod(map(float, values))


def _as_name(value: Any) -> Any:
    if isinstance(value, str) and not value.strip():
        raise ValueError("must not be empty")
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _below_infinity(value: float) -> float:
    if not value < math.inf:
        raise ValueError(f"should be a finite number or -inf, found {value}")
    return value


Number = Annotated[float, Field(strict=True)]
LowerLimit = Annotated[float, Field(strict=True, allow_inf_nan=True), AfterValidator(_below_infinity)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]
Positive = Annotated[float, Field(strict=True, gt=0)]
Name = Annotated[str, BeforeValidator(_as_name)]
Series = Annotated[float | tuple[float, ...], PlainValidator(_as_series)]


def spread(series: float | tuple[float, ...] | None, periods: int, default: float = math.nan) -> Array:
    """A series as one value per period."""
    return np.broadcast_to(np.asarray(default if series is None else series, dtype=float), (periods,))


class _RaisesCaseErrors(ModelMetaclass):
    # Only the outermost constructor passes through here, so pydantic still gathers the faults of nested parts.
    def __call__(cls, /, **values: Any) -> Any:
        try:
            return super().__call__(**values)
        except ValidationError as error:
            raise CaseError(*describe_faults(cls, values, error)) from None


class Part(BaseModel, metaclass=_RaisesCaseErrors):
    """A frozen, validated piece of a case."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def faults(self) -> Iterator[str]:
        """What is wrong between keys that are each valid alone."""
        return iter(())

    @model_validator(mode="after")
    def _refuse_faults(self) -> Self:
        if faults := list(islice(self.faults(), MAX_FAULTS_SHOWN + 1)):
            raise ValueError("\n".join(faults))
        return self

    def __eq__(self, other: object) -> bool:
        # Pydantic's own would compare cached arrays too.
        keys = type(self).model_fields
        return type(other) is type(self) and all(self.__dict__[key] == other.__dict__[key] for key in keys)

    def given(self) -> dict[str, Any]:
        """The keys that were set, with their values."""
        given = self.model_fields_set
        return {key: value for key, value in self.__dict__.items() if key in given}

    def replace(self, **changes: Any) -> Self:
        """A copy with some keys changed, validated afresh."""
        return type(self)(**self.given() | changes)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # Pydantic's own copy would skip validation and carry over stale cached properties.
        return self.replace(**update or {})

    def reversed_limits(self, *pairs: tuple[str, str]) -> Iterator[str]:
        """A fault for each pair of keys whose lower limit is above its upper one."""
        for low_key, high_key in pairs:
            low, high = getattr(self, low_key), getattr(self, high_key)
            if low is None or high is None:
                continue
            if not isinstance(low, tuple) and not isinstance(high, tuple):
                if low > high:
                    yield f"{low_key} ({low:g}) is above {high_key} ({high:g})"
            elif np.ndim(low) == 0 or np.ndim(high) == 0 or len(low) == len(high):
                lows, highs = np.broadcast_arrays(low, high)
                for t in np.flatnonzero(lows > highs)[:1]:
                    yield f"{low_key} ({lows[t]:g}) is above {high_key} ({highs[t]:g}) in period {t + 1}"


def walk(part: Part, path: str = "", place: str = "") -> Iterator[tuple[str, str, Any]]:
    """Every value that differs from its default, as (`thermal.cost`, `thermal "G1": cost`, value)."""
    fields = type(part).model_fields
    for key, value in part.given().items():
        is_part = type(value) is not float and isinstance(value, Part)  # most are numbers, and the test is slow
        if value is None or (not is_part and value == fields[key].default):
            continue
        if is_part:
            yield path + key, place + key, value
            yield from walk(value, f"{path}{key}.", f"{place}{key}.")
        elif isinstance(value, tuple) and value and isinstance(value[0], Part):
            yield path + key, place + key, value
            for number, item in enumerate(value, 1):
                label = f'"{item.name}"' if getattr(item, "name", None) else number
                yield from walk(item, f"{path}{key}.", f"{place}{key} {label}: ")
        else:
            yield path + key, place + key, value
