"""What can go wrong, by who can mend it."""


class PowerDispatchError(Exception):
    """Base of every error that powerdispatch raises on purpose."""


class CaseError(PowerDispatchError):
    """Bad input or usage. Each of `faults` names a place and a cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class NotApplicableError(CaseError):
    """A classical method was given more than it can handle."""


class SolverError(PowerDispatchError):
    """The solver is missing, or cannot take this model."""


class NoAnswerError(PowerDispatchError):
    """Ends a solve without a schedule. The user sees it as a result with this status, never as an exception."""

    status = "failed"


class InfeasibleError(NoAnswerError):
    """The case has no solution."""

    status = "infeasible"


class CaseWarning(UserWarning):
    """Input that is valid, but probably not what was meant."""
