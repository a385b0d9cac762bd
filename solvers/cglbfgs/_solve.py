"""One run: check the arguments, assemble a method from its parts, and report the outcome."""

import inspect
import warnings
from collections.abc import Callable, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from cglbfgs import _plus
from cglbfgs._driver import BuckleyLeNir, Never, Parts, Periodic, Schedule, iterate
from cglbfgs._factored import Factored
from cglbfgs._kernels import Vector
from cglbfgs._line_search import StepRule
from cglbfgs._objective import Objective, real_array
from cglbfgs._options import MAX_M_UNROLLED, MethodOptions, option_names, resolve
from cglbfgs._pairs import Pairs
from cglbfgs._plus_stopping import PlusMonitor
from cglbfgs._point import BoxPoint, Point
from cglbfgs._preconditioners import Compact, Identity, supplied
from cglbfgs._status import Status, Stop
from cglbfgs._stopping import Monitor
from cglbfgs._vectors import Sweeps

PLUS = "cg-lbfgs-plus"


def solve(
    method: str,
    fun: Callable[..., Any],
    x0: Any,
    args: Any,
    jac: Any,
    bounds: Any,
    callback: Callable[..., Any] | None,
    settings: MethodOptions,
    assembler: Callable[[str, MethodOptions, Sweeps, bool], Parts] | None = None,
) -> OptimizeResult:
    """Run `method`, or a variant of it that `assembler` puts together."""
    x0 = start_point(x0)
    box = bounds_of(bounds, x0.size)
    args = args if isinstance(args, tuple) else (args,)
    objective = Objective(fun, jac, args, x0.size, box, settings)
    monitor = (PlusMonitor if method == PLUS else Monitor)(settings, observer(callback))

    with (
        ThreadPoolExecutor(settings.threads - 1) if settings.threads > 1 else nullcontext() as pool
    ):
        sweeps = Sweeps(x0.size, pool, settings.threads)
        parts = (assembler or assemble)(method, settings, sweeps, box is not None)
        point = (
            Point(objective, x0, sweeps)
            if box is None
            else BoxPoint(objective, x0, sweeps, box, settings.mu, parts.faces)
        )
        try:
            if not point.start():
                raise Stop(
                    Status.NOT_FINITE, "f or its gradient is not finite (NaN or infinity) at x0."
                )
            monitor.start(point)
            iterate(point, parts, monitor, settings)
        except Stop as stop:
            status, message = stop.status, stop.message
        if status is not Status.CALLBACK and monitor.rule in (None, "precision", "kink"):
            point.return_to_best()

    if objective.estimates and box is not None:  # no difference fits between equal bounds
        point.g[box[0] == box[1]] = np.nan
    result = OptimizeResult(
        x=point.x,
        fun=point.f if objective.njev else objective.first_value,
        jac=point.g,
        nit=monitor.nit,
        nfev=objective.nfev,
        njev=objective.njev,
        status=int(status),
        success=status is Status.CONVERGED,
        message=message,
        rule=monitor.rule,
    )
    if (inverse := parts.H.inverse_hessian()) is not None:
        result.hess_inv = inverse
    if settings.disp:
        print(message)
        print(f"f = {result.fun:.8g} after {result.nit} iterations and {result.nfev} evaluations")
    return result


def read_options(method: str, options: dict[str, Any]) -> MethodOptions:
    """Deal with the rest of what `scipy.optimize.minimize` passes, and with unknown options."""
    constraints = options.pop("constraints", None)
    if constraints is not None and not (isinstance(constraints, Sized) and not len(constraints)):
        raise ValueError(
            f"{method} handles bounds but not constraints; try SciPy's SLSQP or trust-constr"
        )
    for name in ("hess", "hessp"):
        if options.pop(name, None) is not None:
            warnings.warn(f"{method} does not use Hessian information ({name}).", RuntimeWarning, 3)
    if method == PLUS:  # it stands in for L-BFGS-B, so it takes that method's spellings
        for unused in ("iprint", "workers"):
            options.pop(unused, None)
        if (m := options.pop("maxcor", None)) is not None:
            if isinstance(m, Real) and float(m) > MAX_M_UNROLLED:
                message = f"{method} keeps {MAX_M_UNROLLED} pairs at most, not maxcor={m}."
                warnings.warn(message, OptimizeWarning, 3)
                m = MAX_M_UNROLLED
            options.setdefault("m", m)
    known = option_names(method)
    if unknown := [name for name in options if name not in known]:
        message = (
            f"Unknown solver options: {', '.join(unknown)}. {method} takes {', '.join(known)}."
        )
        warnings.warn(message, OptimizeWarning, 3)
    return resolve(method, {name: value for name, value in options.items() if name in known})


def assemble(method: str, settings: MethodOptions, sweeps: Sweeps, bounded: bool) -> Parts:
    m, rule = settings.m, StepRule(settings.mu, settings.eta, settings.maxls)
    if method == PLUS:
        return _plus.assemble(m, rule, sweeps, bounded)
    if method == "cg":
        given = settings.preconditioner
        H = Identity(sweeps) if given is None else supplied(given, sweeps)
        return Parts(Never(), Pairs(1, sweeps), H, rule, rule)

    schedule: Schedule = Periodic(m, settings.nr)
    if method == "cg-lbfgs-1":
        schedule = BuckleyLeNir(m, settings.nr, settings.carry)
    pairs = Pairs(schedule.slots, sweeps)
    way = Factored if settings.apply == "qr" else Compact
    return Parts(schedule, pairs, way(pairs, m, sweeps), rule, rule)


def start_point(x0: Any) -> Vector:
    x = np.atleast_1d(real_array(x0, "x0"))
    if x.ndim != 1 or x.size == 0:
        raise ValueError(f"x0 must be a vector with at least one entry, but has shape {x.shape}")
    if not np.isfinite(x).all():
        raise ValueError(f"x0 must be finite, but x0[{np.argmin(np.isfinite(x))}] is not")
    return x


def bounds_of(bounds: Any, n: int) -> tuple[Vector, Vector] | None:
    """The lower and upper bounds, or None if none is finite."""
    if bounds is None:
        return None
    try:
        if isinstance(bounds, Bounds):
            sides = [bounds.lb, bounds.ub]
        else:
            pairs = [(low, high) for low, high in bounds]
            sides = [
                [-np.inf if low is None else np.asarray(low).item() for low, _ in pairs],
                [np.inf if high is None else np.asarray(high).item() for _, high in pairs],
            ]
        lower, upper = (np.broadcast_to(side, n).astype(np.float64) for side in sides)
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds must be a scipy.optimize.Bounds or (min, max) pairs, for each of {n} variables"
        ) from None
    empty = ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)
    if empty.any():
        i = np.argmax(empty)
        raise ValueError(
            f"the bounds on x[{i}] are crossed or not numbers: ({lower[i]}, {upper[i]})"
        )
    return (lower, upper) if np.isfinite(lower).any() or np.isfinite(upper).any() else None


def observer(callback: Callable[..., Any] | None) -> Callable[[Point, int], None] | None:
    """Wrap ``callback(xk)`` or ``callback(intermediate_result)``."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        wants_result = False

    def notify(point: Point, nit: int) -> None:
        try:
            if wants_result:
                state = {"x": point.x.copy(), "fun": point.f, "jac": point.g.copy(), "nit": nit}
                callback(intermediate_result=OptimizeResult(state, nfev=point.objective.nfev))
            else:
                callback(point.x.copy())
        except StopIteration:
            raise Stop(Status.CALLBACK) from None

    return notify
