"""Variants of cg-lbfgs-plus for `ablation.py`, as solvers for the harness.

They reach into the library's private parts, so that its options need not carry rejected ideas.
"""

from dataclasses import replace
from unittest.mock import patch

from cglbfgs import _solve
from cglbfgs._options import resolve
from cglbfgs._pairs import Pairs
from cglbfgs._solve import solve

STOPPING = {"tol": 0.0, "check_runaway": False}  # the harness stops them from its callback


def without(fun, x0, jac, bounds=None, callback=None, part=None, **_):
    """cg-lbfgs-plus with one part switched off."""
    settings = replace(resolve("cg-lbfgs-plus", STOPPING), **{part: False})
    return solve("cg-lbfgs-plus", fun, x0, (), jac, bounds, callback, settings)


def damped(fun, x0, jac, bounds=None, callback=None, **_):
    """cg-lbfgs-plus with Powell's damping, which keeps sᵀy at 0.2 sᵀBs or more."""
    gradients = []

    class DampedPairs(Pairs):
        def conjugate_newest(self, sy):
            s, y = self.vectors()[-1]
            if gradients and len(self.held) > 1:
                Bs = -gradients[0] * (s != 0)  # s is the direction, on the free variables
                if sy < 0.2 * (sBs := s @ Bs):
                    y += (1 - 0.8 * sBs / (sBs - sy)) * (Bs - y)
            super().conjugate_newest(s @ y)

    def note(intermediate_result):
        gradients[:] = [intermediate_result.jac]
        callback(intermediate_result.x)

    with patch.object(_solve, "Pairs", DampedPairs):
        settings = resolve("cg-lbfgs-plus", STOPPING)
        return solve("cg-lbfgs-plus", fun, x0, (), jac, bounds, note, settings)


def while_cg_pays(fun, x0, jac, bounds=None, callback=None, **_):
    """CG-LBFGS-2 with m = 5, rebuilt once a step gains less per evaluation than the one before."""
    history = []

    class Adaptive:
        def __init__(self, m, nr):
            self.m, self.slots, self.age = m, 2 * m + 1, 0

        def plan(self, k):
            self.age += 1
            if k > 2 and self.age <= self.m:
                (f0, n0), (f1, n1), (f2, n2) = history[-3:]
                if (f1 - f2) / (n2 - n1) >= (f0 - f1) / (n1 - n0):
                    return None, True
            self.age = 0
            return self.m, True

    def note(intermediate_result):
        history.append((intermediate_result.fun, intermediate_result.nfev))
        callback(intermediate_result.x)

    with patch.object(_solve, "Periodic", Adaptive):
        settings = resolve("cg-lbfgs-2", {"m": 5, **STOPPING})
        return solve("cg-lbfgs-2", fun, x0, (), jac, bounds, note, settings)
