"""cg-lbfgs-plus with one part taken out or changed, as a solver for `ablation.py`."""

import math
from dataclasses import replace

from cglbfgs import _plus
from cglbfgs._driver import Periodic, uncorrected, unit_length
from cglbfgs._options import resolve
from cglbfgs._pairs import Pairs
from cglbfgs._solve import PLUS, assemble, solve


def with_pairs(parts, m, sweeps, **settings):
    """The parts, with pairs and a diagonal whatever n is."""
    schedule = Periodic(m, 1)
    pairs = Pairs(schedule.slots, sweeps)
    H = _plus.LearntDiagonal(pairs, m, sweeps, **settings)
    return replace(parts, schedule=schedule, pairs=pairs, H=H)


def with_shares(share):
    def change(parts, m, sweeps):
        if isinstance(parts.H, _plus.Dense):
            return parts
        return with_pairs(parts, m, sweeps, shares=(share, share))

    return change


def unconjugated(parts, m, sweeps):
    if isinstance(parts.H, _plus.Dense):
        return replace(parts, H=_plus.Dense(parts.pairs, asymmetry=0.0))
    return with_pairs(parts, m, sweeps, asymmetry=0.0)


def short_reach(parts, *_):
    rules = {name: replace(getattr(parts, name), reach=0.0) for name in ("rule", "first_rule")}
    return replace(parts, **rules)


CHANGES = {
    "no-diagonal": with_shares(math.inf),
    "diagonal-always": with_shares(-math.inf),
    "no-whole-matrix": with_pairs,
    "no-conjugate-pairs": unconjugated,
    "no-cubic": lambda parts, *_: replace(parts, correction=uncorrected),
    "no-secant-reach": short_reach,
    "no-tight-first-search": lambda parts, *_: replace(parts, first_rule=parts.rule),
    "no-long-start-in-a-box": lambda parts, *_: replace(parts, first_step=unit_length),
}


def variant(fun, x0, jac, bounds=None, callback=None, change=None):
    """The harness stops it from the callback."""

    def assembler(method, settings, sweeps):
        return CHANGES[change](assemble(method, settings, sweeps), settings.m, sweeps)

    settings = resolve(PLUS, {"tol": 0.0, "check_runaway": False, "maxfun": math.inf})
    return solve(PLUS, fun, x0, (), jac, bounds, callback, settings, assembler)
