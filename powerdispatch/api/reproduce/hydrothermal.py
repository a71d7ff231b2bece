"""Tables 1 to 4 of Irenge Baguma and others (2022), which give each figure by both of their methods."""

from collections.abc import Iterator

from powerdispatch.api.reproduce.exercise import Exercise, Figure, Reader, by_methods, cell, cost

_OVERSPENT = "Below the global optimum, so infeasible: 1.4 Mft³ more water than the plant has would explain it."
_AT_LIMITS = "The paper's Newton run overspends water where limits bind."
_DEMAND = "The paper prints no demand for this case; ours is a reconstruction."
_TOLERANCE = "Within 0.1%; the paper's run stops at a tolerance that it does not state."


def _both(name: str, read: Reader, correct: str, *published: tuple[str, str]) -> Iterator[Figure]:
    """The figure by lambda-gamma and by Newton, each with the reason why it differs, if it does."""
    for method, (value, reason) in zip(("lambda-gamma", "Newton"), published, strict=True):
        yield Figure(f"{name}, by their {method}", value, read, correct if reason else None, reason)


def _gamma(plant: str, correct: str, *published: tuple[str, str]) -> Iterator[Figure]:
    return _both(f"water value {plant}", cell("water", "water_value", name=plant), correct, *published)


def _case(number: int, *figures: Figure) -> Exercise:
    runs = by_methods("model", "lambda-gamma", "approximate-newton")
    return Exercise("Irenge Baguma and others", f"case {number}", f"hydrothermal-{number}", runs, figures)


EXERCISES = (
    _case(
        1,
        *_both("cost", cost, "96024.3718", ("95974", _OVERSPENT), ("96024.37", "")),
        *_gamma("H1", "28.17728", ("28.1509", _OVERSPENT), ("28.1773", "")),
    ),
    _case(
        2,
        *_both("cost", cost, "24277.2295", ("24279", _DEMAND), ("23898", _AT_LIMITS)),
        *_gamma("H1", "0.18178", ("0.1817", _DEMAND), ("0.1613", _AT_LIMITS)),
    ),
    _case(
        3,
        *_both("cost", cost, "848.3463", ("848.3461", _TOLERANCE), ("848.3409", _TOLERANCE)),
        *_gamma("H1", "90.6691", ("90.6788", _TOLERANCE), ("90.6691", "")),
        *_gamma("H2", "48.5329", ("48.5325", _TOLERANCE), ("48.5329", "")),
    ),
    _case(
        4,
        *_both("cost", cost, "53051.4764", ("53051", ""), ("53051", "")),
        *_gamma("H1", "9.4664", ("9.4664", ""), ("9.4658", _TOLERANCE)),
        *_gamma("H2", "5.7044", ("5.7037", _TOLERANCE), ("5.7000", _TOLERANCE)),
    ),
)
