"""What is the same for every solver in a run."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from cgbench.errors import CgbenchError, unknown
from cgbench.results.identity import NOISE, SETTING, START
from cgbench.running.budget import MAX_BUDGET, parse_budget

MAX_EVALS = 200_000
TOL = 1e-7
NORMS = ("inf", "2")
RULES = ("paper", "absolute", "relative")
MAX_SEEDS = 10_000
MAX_ROUNDINGS = 1999


@dataclass(frozen=True)
class Settings:
    """The arguments of `run` with these names, checked and in one spelling.

    `perturb` becomes the size that is used, which is 0 if there is no seed. The last four
    fields are for the project's own studies.

    Attributes
    ----------
    rounding_seed
        If not 0, f and g are multiplied by a factor very near 1: see `noise.rounded_differently`.
    roundings
        Run with each rounding seed from 1 to this number.
    pin_blas
        Give workers the same BLAS kernel on every machine, unless `blas.why_not_pinned` objects.
    exact_trace
        Keep every fall in f. A thinned trace is far smaller, for a file of thousands of rows.
    """

    tol: float = TOL
    norm: str = "inf"
    max_evals: int | str = MAX_EVALS
    timeout: float | None = None
    noise_seed: int = 0
    repeat: bool = True
    seeds: int | None = None
    perturb: float | None = None
    rule: str = "paper"
    least_squares: bool = False
    f_noise: float = 0.0
    rounding_seed: int = 0
    roundings: int | None = None
    pin_blas: bool = False
    exact_trace: bool = True

    def __post_init__(self) -> None:
        if str(self.norm) not in NORMS:
            raise unknown("norm", self.norm, NORMS)
        if self.rule not in RULES:
            raise unknown("rule", self.rule, RULES)
        seed = whole_number("noise_seed", self.noise_seed, 0, 2**32 - 1)
        seeds = None if self.seeds is None else whole_number("seeds", self.seeds, 1, MAX_SEEDS)
        if seed and seeds:
            raise CgbenchError(f"seeds runs the noise seeds 1 to {seeds}, so leave noise_seed out")
        if self.perturb is None:
            perturb = NOISE if seed or seeds else 0.0
        else:
            perturb = 0.0 if self.perturb == 0 else _positive("perturb", self.perturb)
        f_noise = 0.0 if self.f_noise in (0, None) else _positive("f_noise", self.f_noise)
        if f_noise >= 1:
            raise CgbenchError(f"f_noise is relative to f, so it must be below 1, not {f_noise:g}")
        checked = {
            "tol": 0.0 if self.tol == 0 else _positive("tol", self.tol),
            "norm": str(self.norm),
            "max_evals": _budget(self.max_evals),
            "timeout": None if self.timeout is None else _positive("timeout", self.timeout),
            "noise_seed": 1 if perturb and not (seed or seeds) else seed,
            "repeat": bool(self.repeat),
            "seeds": seeds,
            "perturb": perturb,
            "least_squares": bool(self.least_squares),
            "f_noise": f_noise,
            "rounding_seed": whole_number("rounding_seed", self.rounding_seed, 0, MAX_ROUNDINGS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def by_seed(self) -> list["Settings"]:
        """The settings of each start."""
        seeds = range(1, self.seeds + 1) if self.seeds else [self.noise_seed]
        roundings = range(1, self.roundings + 1) if self.roundings else [self.rounding_seed]
        return [
            replace(self, seeds=None, noise_seed=seed, roundings=None, rounding_seed=rounding)
            for seed in seeds
            for rounding in roundings
        ]

    @property
    def budget(self) -> str:
        """`max_evals` as the setting that rows are grouped by."""
        return str(self.max_evals)

    def columns(self) -> dict[str, Any]:
        """The columns that store these settings."""
        declared = {name: getattr(self, name) for name in (*START, *SETTING)}
        if isinstance(self.max_evals, int):  # a formula's value is known once the problem is loaded
            declared |= {"max_evals": self.max_evals, "budget": None}
        return declared | {"timeout": self.timeout}

    def request(self) -> tuple[object, ...]:
        """The part of a row's `task` that comes from its settings.

        Stored rows must keep their `task` when a setting is added. So all but the first four appear
        only away from their defaults, in the order in which releases have added them.
        """
        first = (self.tol, self.norm, self.max_evals, self.noise_seed)
        usual = Settings(self.tol, self.norm, self.max_evals, noise_seed=self.noise_seed)
        names = dict.fromkeys(["perturb", "rule", "least_squares", *START, *SETTING])
        changed = [name for name in names if getattr(self, name) != getattr(usual, name)]
        return (*first, *((name, getattr(self, name)) for name in changed))


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number in the range."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not low <= int(value) <= high:
        raise CgbenchError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)


def _budget(given: Any) -> int | str:
    if isinstance(given, str):
        given = parse_budget(given)
    return given if isinstance(given, str) else whole_number("max_evals", given, 1, MAX_BUDGET)


def _positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise CgbenchError(f"{name} must be a positive number, not {value!r}")
    return float(value)
