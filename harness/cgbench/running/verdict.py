"""What a solve came to, judged at the point where it ended and not by what the solver says."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from cgbench.errors import UnsupportedProblem
from cgbench.problem import Problem, Vector
from cgbench.running.counting import CountedProblem
from cgbench.running.messages import describe, one_line

UNCONFIRMED = "the harness stopped it where the rule held, but a second test there failed"
NOISY = "f or g changes between evaluations at one point, so judge this run with --solved-at"


def judge(counted: CountedProblem, outcome: Any, is_users: bool) -> dict[str, Any]:
    """The outcome columns. `outcome` is what the solver returned or raised."""
    problem, rule, tally = counted.problem, counted.rule, counted.tally
    status, message, x = _ending(counted, outcome)
    if status == "unsupported":
        return {"status": status, "message": one_line(message)}

    if x is None:
        x = tally.lowest if tally.iterate is None else tally.iterate
    columns: dict[str, Any]
    noisy = False
    if x is None:  # the solver applies the rule itself, so its points were not kept
        columns = {"f": min(filter(math.isfinite, tally.values), default=None)}
    else:
        f, g = problem.value_and_gradient(x)
        if (solution := counted.referee.solution) and not rule.holds(x, f, g):
            message, noisy, f, g = UNCONFIRMED, True, solution.f, solution.g
        if not status:
            status, message = _at_returned_point(counted, outcome, x, f, g)
        if status in ("failed", "max-evals"):
            noisy = _changes(problem, x, f, g)
        gnorm, xnorm = rule.norms(x, g)
        columns = {"f": float(f), "gnorm": gnorm, "violation": rule.violation(x), "xnorm": xnorm}
    ignored = rule.constrained and not tally.nc and len(tally.values) > 1
    if ignored and is_users and status in ("failed", "max-evals", "timeout"):
        message = "it ignores general constraints: it has the parameter, but never evaluated them"
        return {"status": "unsupported", "message": message}

    notes = [message]
    if noisy:
        notes.append(NOISY)
    if tally.left_box:
        notes.append("it evaluated f outside the bounds")
    if is_users and not tally.callbacks and len(tally.values) > 1:
        notes.append("it never called the callback, so the rule could not stop it")
    return columns | {
        "status": status,
        "message": one_line("; ".join(filter(None, notes))),
        "LIT": _iterations(counted, outcome),
        **tally.counts(),
    }


def _ending(counted: CountedProblem, outcome: Any) -> tuple[str, str, Vector | None]:
    """The status, message and point that follow from how the solve ended.

    The status is empty if it depends on the point that the solver returned.
    """
    rule, referee, n = counted.rule, counted.referee, counted.problem.n
    if referee.solution:  # whatever the solver did after it was told to stop there
        return "converged", "", referee.solution.x
    x = None if isinstance(outcome, BaseException) else _returned_point(outcome, n)
    if referee.halted:
        status, message = referee.halted
        # A solver may catch the Halt at the budget and return a point, which is then judged.
        return ("", "", x) if status == "max-evals" and x is not None else (status, message, None)
    if isinstance(outcome, UnsupportedProblem):
        return "unsupported", str(outcome), None
    if isinstance(outcome, NotImplementedError) and (rule.bounded or rule.constrained):
        declined = "general constraints" if rule.constrained else "bounds"
        return "unsupported", str(outcome) or f"it does not take {declined}", None
    if isinstance(outcome, BaseException):
        return "error", describe(outcome), None
    if x is None:
        return "failed", f"it returned a {type(outcome).__name__} with no x of {n} numbers", None
    return "", "", x


def _changes(problem: Problem, x: Vector, f: float, g: Vector) -> bool:
    """Whether another evaluation at x gives another f or g."""
    again = np.append(*problem.value_and_gradient(x))
    return not np.array_equal(np.append(f, g), again, equal_nan=True)


def _at_returned_point(
    counted: CountedProblem, result: Any, x: Vector, f: float, g: Vector
) -> tuple[str, str]:
    if counted.rule.holds(x, f, g):
        return "converged", ""
    if not (np.isfinite(x).all() and math.isfinite(f) and np.isfinite(g).all()):
        return "failed", "x, f or g is not finite at the returned point"
    if counted.rule.outside(x) and not counted.rule.constrained:
        return "failed", "the returned point is outside the bounds"
    if len(counted.tally.values) >= counted.budget:
        return "max-evals", ""
    success = _field(result, "success")
    claimed = isinstance(success, bool | np.bool_) and success
    message = "it claimed success, but" if claimed else "it stopped where"
    said = _field(result, "message")
    fault = "the rule does not hold" if counted.rule.feasible(x) else "x is not feasible"
    return "failed", f"{message} {fault}" + (f": {said}".rstrip(".") if said else "")


def _field(result: Any, name: str) -> Any:
    return result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)


def _returned_point(result: Any, n: int) -> Vector | None:
    point = result if isinstance(result, np.ndarray) else _field(result, "x")
    if point is None:
        return None
    try:
        return np.array(point, dtype=np.float64).reshape(n)
    except (TypeError, ValueError):
        return None


def _iterations(counted: CountedProblem, result: Any) -> int | None:
    tally = counted.tally
    if tally.callbacks or (counted.referee.solution and len(tally.values) <= 1):
        return tally.callbacks
    nit = _field(result, "nit")
    return int(nit) if isinstance(nit, Integral) and 0 <= int(nit) < 2**63 else None
