"""The audit of one of the many schedules behind a result, which are too many to tabulate."""

from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.operation import check_balance, check_emissions
from powerdispatch.core.case import Case
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.schedule import Schedule


def require_sound(case: Case, schedule: Schedule) -> float:
    """The largest relative violation, of a schedule that passes."""
    ledger = Ledger(case)
    ledger.within("output", schedule.p_mw, *case.output_range, case.unit_names)
    check_balance(ledger, case, schedule, {})
    check_emissions(ledger, case, schedule.p_mw)
    audit = ledger.close()
    if not audit.passed:
        raise NoAnswerError(f"The schedule failed its audit: {audit.violations[0]}.")
    return audit.max_violation
