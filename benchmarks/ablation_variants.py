"""cg-lbfgs-plus with one part taken out or changed, as a solver for `ablation.py`."""

import math
from dataclasses import replace

from cglbfgs import _plus
from cglbfgs._driver import Periodic, uncorrected, unit_length
from cglbfgs._options import resolve
from cglbfgs._pairs import Pairs
from cglbfgs._point import FaceRule
from cglbfgs._solve import PLUS, assemble, solve


def with_pairs(parts, m, sweeps, bounded, **settings):
    """The parts, with pairs and a diagonal whatever n is."""
    schedule = Periodic(m, 1)
    pairs = Pairs(schedule.slots, sweeps)
    H = (_plus.OnFace if bounded else _plus.LearntDiagonal)(pairs, m, sweeps, **settings)
    return replace(parts, schedule=schedule, pairs=pairs, H=H)


def with_shares(share):
    def change(parts, *setting):
        if isinstance(parts.H, _plus.Dense):
            return parts
        return with_pairs(parts, *setting, shares=(share, share))

    return change


def unconjugated(parts, *setting):
    if isinstance(parts.H, _plus.Dense):
        return replace(parts, H=_plus.Dense(parts.pairs, asymmetry=0.0))
    return with_pairs(parts, *setting, asymmetry=0.0)


def with_rules(**changes):
    def change(parts, *_):
        rules = {name: replace(getattr(parts, name), **changes) for name in ("rule", "first_rule")}
        return replace(parts, **rules)

    return change


CHANGES = {
    "no-diagonal": with_shares(math.inf),
    "diagonal-always": with_shares(-math.inf),
    "no-whole-matrix": with_pairs,
    "no-conjugate-pairs": unconjugated,
    "no-cubic": lambda parts, *_: replace(parts, correction=uncorrected),
    "no-secant-reach": with_rules(reach=0.0),
    "no-weak-steps": with_rules(strong_trials=math.inf),
    "no-tight-first-search": lambda parts, *_: replace(parts, first_rule=parts.rule),
    "no-long-start-in-a-box": lambda parts, *_: replace(parts, first_step=unit_length),
    "no-whole-pairs": lambda parts, *_: replace(parts, faces=FaceRule(parts.faces.foresight)),
}


def variant(fun, x0, jac, bounds=None, callback=None, change=None):
    """The harness stops it from the callback."""

    def assembler(method, settings, *setting):
        return CHANGES[change](assemble(method, settings, *setting), settings.m, *setting)

    settings = resolve(PLUS, {"tol": 0.0, "check_runaway": False, "maxfun": math.inf})
    return solve(PLUS, fun, x0, (), jac, bounds, callback, settings, assembler)
