"""Why a run ended."""

from enum import IntEnum


class Status(IntEnum):
    """The `status` of a result. 0, 1, 2 and 99 mean what they mean for SciPy's L-BFGS-B."""

    CONVERGED = 0
    LIMIT = 1
    ROUNDING = 2
    NOT_FINITE = 3
    UNBOUNDED = 4
    WRONG_GRADIENT = 5
    CALLBACK = 99


class Stop(Exception):
    """Ends a run."""

    def __init__(self, status: Status, message: str | None = None) -> None:
        self.status = status
        self.message = message or _MESSAGES[status]


_MESSAGES = {
    Status.ROUNDING: "The line search failed twice in a row: rounding errors hide progress. "
    "The tolerance may be too tight, or f may not be smooth.",
    Status.NOT_FINITE: "The line search failed twice in a row: f or its gradient is not finite "
    "(NaN or infinity) just beyond x, or too large to square. If f has a domain, give it "
    "as bounds.",
    Status.UNBOUNDED: "f appears to be unbounded below: it kept falling as x ran away. If its "
    "minimum is only very far from x0, rescale x.",
    Status.WRONG_GRADIENT: "The line search failed twice in a row: f does not fall as its gradient "
    "predicts, so the gradient is probably wrong. Compare it with scipy.optimize.check_grad.",
    Status.CALLBACK: "`callback` raised `StopIteration`.",
}
