"""`powerdispatch reproduce`."""

from typing import TYPE_CHECKING, Any

import typer

from powerdispatch.cli import common

if TYPE_CHECKING:
    from powerdispatch.api.reproduce.exercise import Exercise, Finding


def reproduce(as_json: common.JsonOption = False) -> None:
    """Set the papers' published figures beside the computed ones."""
    from powerdispatch.api.reproduce import EXERCISES
    from powerdispatch.api.reproduce.exercise import work_out
    from powerdispatch.core.result import FORMAT, without_nan

    rows = []
    for exercise in EXERCISES:
        with common.working():
            findings = work_out(exercise)
        rows += [_row(exercise, finding) for finding in findings]
        if not as_json:
            _print(exercise, findings)
    verdicts = [row["verdict"] for row in rows]
    if as_json:
        common.print_json({"format": FORMAT, "agrees": "MISMATCH" not in verdicts, "figures": without_nan(rows)})
    else:
        print(
            f"\n{len(rows)} figures: {verdicts.count('matches')} match the papers, {verdicts.count('differs')} differ "
            f"for the reason given, {verdicts.count('recomputed')} that the papers omit match a separate calculation, "
            f"and {verdicts.count('MISMATCH')} fail to match."
        )
    raise typer.Exit(common.NO_ANSWER if "MISMATCH" in verdicts else 0)


def _row(exercise: "Exercise", finding: "Finding") -> dict[str, Any]:
    figure = finding.figure
    return {
        "source": exercise.source,
        "case": exercise.title,
        "figure": figure.name,
        "published": figure.published,
        "expected": figure.expected,
        "computed": dict(finding.computed),
        "verdict": finding.verdict,
        "reason": figure.reason,
    }


def _text(value: float | None) -> str:
    return "no answer" if value is None else f"{value:z.{5 if abs(value) < 100 else 4}f}"


def _print(exercise: "Exercise", findings: list["Finding"]) -> None:
    import pandas as pd

    from powerdispatch.report.terminal import print_table

    reasons = list(dict.fromkeys(finding.figure.reason for finding in findings if finding.figure.reason))

    def verdict(finding: "Finding") -> str:
        figure = finding.figure
        expected = "" if finding.holds else f": expected {figure.expected}"
        return finding.verdict + expected + (f" ({reasons.index(figure.reason) + 1})" if figure.reason else "")

    rows = [
        {"figure": finding.figure.name, "published": finding.figure.published}
        | {run: _text(value) for run, value in finding.computed.items()}
        | {"verdict": verdict(finding)}
        for finding in findings
    ]
    notes = [f"({number}) {reason}" for number, reason in enumerate(reasons, 1)]
    print_table(f"{exercise.source}: {exercise.title}", pd.DataFrame(rows), footnotes=notes)
