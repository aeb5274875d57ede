"""The errors that are stored with a failed fit, worded for the user who submitted it."""

from estimator import InvalidInputError
from worker.results import Problem
from worker.store.outages import is_out_of_space


def lost(attempts: int) -> Problem:
    return _failure(
        "worker_lost",
        f"The worker process crashed or stopped responding in each of {attempts} attempts, most "
        "likely because it ran out of memory. "
        "Give the workers more memory, or fit fewer keywords or days.",
    )


def timed_out(seconds: float) -> Problem:
    return _failure(
        "time_limit",
        f"The fit ran longer than the time limit of {seconds:g} s. Use fewer resamples or a "
        "shorter date range, or raise PESES_TIME_LIMIT_SECONDS.",
    )


def from_error(error: Exception) -> Problem:
    """Describe an exception that a fit raised. An unexpected one's text is not shown."""
    if isinstance(error, InvalidInputError):
        return _failure("unfittable", f"The model cannot be fitted: {error}.", 422)
    if isinstance(error, MemoryError):
        return _failure(
            "out_of_memory",
            "The fit ran out of memory. Give the workers more memory, or fit fewer keywords or "
            "days.",
        )
    if is_out_of_space(error):
        return _failure(
            "storage_full",
            "The database's disk is full, so the result could not be stored. Free some space and "
            "submit the fit again.",
            507,
        )
    return _failure(
        "internal_error",
        "An unexpected error occurred in peses. To find its cause, search the worker's log for "
        "this fit's id.",
    )


def _failure(code: str, detail: str, status: int = 500) -> Problem:
    return Problem(title="The fit failed", status=status, detail=detail, code=code)
