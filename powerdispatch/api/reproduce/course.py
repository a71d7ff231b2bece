"""The worked examples of the course "Répartition optimale de puissance ou dispatching économique"."""

from powerdispatch.api.reproduce.exercise import Exercise, Figure, by_methods, cell, cost, outputs

_SOURCE = "Dispatch course"
_ITERATIVE = ("lambda-iteration", "gradient", "second-order-gradient")
_PRICE = cell("periods", "price")
_STOPPED = "The course stops after four iterations, short of convergence."
_TRUNCATED = "The course truncates its figures as it goes."


def _step(iteration: int, column: str, published: str, correct: str | None = None, reason: str = "") -> Figure:
    name = f"iteration {iteration}: {column.removeprefix('p_mw[').replace(']', ' MW').replace('_mw', ' MW')}"
    return Figure(name, published, cell("iterations", column, iteration=iteration), correct, reason)


EXERCISES = (
    Exercise(
        _SOURCE,
        "two units (section 5)",
        "two-units",
        by_methods("model", "equal-lambda", *_ITERATIVE),
        [
            *outputs(G1="20.000", G2="60.000"),
            Figure("lambda", "23.64", _PRICE, "23.2000", "The course's lambda is from before G1 is held at its limit."),
        ],
    ),
    Exercise(
        _SOURCE,
        "three units with losses (section 10.1)",
        "three-units",
        by_methods("model", *_ITERATIVE),
        [
            Figure("G1 MW", "435.13", cell("units", "p_mw", name="G1"), "435.198", _STOPPED),
            Figure("G2 MW", "299.99", cell("units", "p_mw", name="G2"), "299.970", _STOPPED),
            Figure("G3 MW", "130.71", cell("units", "p_mw", name="G3"), "130.661", _STOPPED),
            Figure("losses MW", "15.83", cell("periods", "losses_mw")),
            Figure("lambda", "9.5284", _PRICE),
            Figure("cost", None, cost, "8344.5927"),
        ],
    ),
    Exercise(
        _SOURCE,
        "the table of iterations (section 10.1)",
        "three-units",
        by_methods("lambda-iteration", options={"lagged": True}),
        [
            _step(0, "losses_mw", "15.6"),
            _step(0, "lambda", "9.5252"),
            _step(1, "p_mw[G1]", "440.65"),
            _step(1, "lambda", "9.527", "9.52751", _TRUNCATED),
            _step(2, "p_mw[G1]", "433.91", "433.934", _TRUNCATED),
            _step(2, "lambda", "9.5285"),
            _step(3, "p_mw[G1]", "435.87", "435.474", "A misprint for 435.47."),
            _step(3, "lambda", "9.5283"),
            _step(4, "p_mw[G1]", "435.13", "435.138", _TRUNCATED),
            _step(4, "lambda", "9.5284"),
        ],
    ),
    Exercise(
        _SOURCE,
        "both gradient methods, which leave the losses out (sections 10.2 and 10.3)",
        "three-units-lossless",
        by_methods("model", "equal-lambda", *_ITERATIVE),
        [
            *outputs(G1="393.17", G2="334.60", G3="122.23"),
            Figure("cost", "8194.38", cost, "8194.3561", "The course's first-order method stops after seven steps."),
        ],
    ),
)
