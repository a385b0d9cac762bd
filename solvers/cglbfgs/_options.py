"""The options of each method, with their defaults and valid values."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np


@dataclass(frozen=True, slots=True)
class MethodOptions:
    """Every option, checked. `cglbfgs.minimize` documents them."""

    tol: float | None = None
    gtol: float | None = None
    ftol: float | None = None
    norm: str = "inf"
    check_runaway: bool = True
    maxiter: float | None = None
    maxfun: float | None = None
    eps: Any = None
    finite_diff_rel_step: Any = None
    maxls: int = 100
    mu: float = 1e-4
    eta: float = 0.9
    threads: int = 1
    disp: bool = False
    beta: str = "pr"
    clip: bool = True
    first_step: str = "scaled"
    preconditioner: Any = None
    m: int = 5
    nr: int = 1
    apply: str = "compact"
    gamma: str = "sy"
    carry: bool = True
    skip_dependent: bool = False


_COMMON = (
    "tol",
    "gtol",
    "norm",
    "check_runaway",
    "maxiter",
    "maxfun",
    "eps",
    "finite_diff_rel_step",
    "maxls",
    "mu",
    "eta",
    "threads",
    "disp",
)
_CONJUGATE = ("beta", "clip", "first_step")
_PAIRS = ("m", "apply", "gamma", "skip_dependent")

# For each method: its own options, and its defaults where they differ from those above.
_METHODS: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "cg-lbfgs-1": ((*_PAIRS, "nr", "carry", *_CONJUGATE), {"m": 4, "nr": 10}),
    "cg-lbfgs-2": ((*_PAIRS, "nr", *_CONJUGATE), {"m": 3, "nr": 5}),
    "cg": ((*_CONJUGATE, "preconditioner"), {"eta": 0.1}),
    "lbfgs": (_PAIRS, {}),
    "cg-lbfgs-plus": (("m", "ftol"), {"m": 10}),
}

MAX_M = 1000
MAX_M_UNROLLED = 20  # the kernels of cg-lbfgs-plus keep a sum for each pair in a register


def option_names(method: str) -> tuple[str, ...]:
    return (*_METHODS[method][0], *_COMMON)


def resolve(method: str, options: Mapping[str, Any]) -> MethodOptions:
    """Check the options of `method` and fill in the defaults. None stands for the default."""
    given = {}
    for name, value in options.items():
        if name not in option_names(method):
            raise ValueError(f"{method} has no option {name!r}")
        if value is not None:
            try:
                given[name] = _CHECKS[name](_plain(value))
            except ValueError as error:
                raise ValueError(f"{name} must be {error}, not {value!r}") from None
    settings = MethodOptions(**{**_METHODS[method][1], **given})
    if settings.mu >= settings.eta:
        raise ValueError(f"mu={settings.mu} must be less than eta={settings.eta}")
    if method == "cg-lbfgs-1" and settings.m > settings.nr:
        raise ValueError(f"{method} needs m <= nr, but m={settings.m} and nr={settings.nr}")
    if method == "cg-lbfgs-plus" and settings.m > MAX_M_UNROLLED:
        raise ValueError(
            f"{method} needs m <= {MAX_M_UNROLLED}, not {settings.m}; lbfgs takes more"
        )
    return settings


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def _number(value: Any) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def _tolerance(value: Any) -> float:
    if not 0.0 <= _number(value) < math.inf:
        raise ValueError("a finite number that is not negative")
    return float(value)


def _fraction(value: Any) -> float:
    if not 0.0 < _number(value) < 1.0:
        raise ValueError("between 0 and 1")
    return float(value)


def _whole(least: int, most: float = math.inf) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        if not (least <= _number(value) <= most and float(value).is_integer()):
            limits = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
            raise ValueError(f"a whole number {limits}")
        return int(value)

    return check


def _limit(least: int) -> Callable[[Any], float]:
    def check(value: Any) -> float:
        if not _number(value) >= least:
            raise ValueError(f"a number of at least {least}")
        return value if value == math.inf else int(value)

    return check


def _steps(value: Any) -> Any:
    steps = np.asarray(value)
    if steps.dtype.kind not in "iuf" or not (np.isfinite(steps) & (steps != 0)).all():
        raise ValueError("a finite step that is not zero, or one for each variable")
    return np.abs(steps, dtype=np.float64)


def _flag(value: Any) -> bool:
    if not (isinstance(value, bool | np.bool_) or _number(value) in (0.0, 1.0)):
        raise ValueError("true or false")
    return bool(value)


def _choice(*choices: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        text = f"{value:g}" if isinstance(value, float) else str(value).lower()
        if text not in choices:
            raise ValueError(" or ".join(map(repr, choices)))
        return text

    return check


def _preconditioner(value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError("a diagonal, a matrix, a LinearOperator or a function of x")
    return value


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "tol": _tolerance,
    "gtol": _tolerance,
    "ftol": _tolerance,
    "norm": _choice("inf", "2"),
    "check_runaway": _flag,
    "maxiter": _limit(0),
    "maxfun": _limit(1),
    "eps": _steps,
    "finite_diff_rel_step": _steps,
    "maxls": _whole(1),
    "mu": _fraction,
    "eta": _fraction,
    "threads": _whole(1),
    "disp": bool,
    "beta": _choice("pr", "fr"),
    "clip": _flag,
    "first_step": _choice("scaled", "unit"),
    "preconditioner": _preconditioner,
    "m": _whole(1, MAX_M),
    "nr": _whole(1),
    "apply": _choice("compact", "qr"),
    "gamma": _choice("sy", "ss"),
    "carry": _flag,
    "skip_dependent": _flag,
}
