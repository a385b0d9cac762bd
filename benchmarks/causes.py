"""Experiments on why some of our counts differ from the paper's.

The first rounds MOREBV's start to 9 digits. The second runs the compact form on POWELLSG under the
ensemble's roundings, for comparison with the QR form. The third tries other readings of CG-LBFGS-1,
which needs fewer evaluations here than in the paper. Each reading runs in the QR form on every
problem but GENROSE, which is slow, once as it is and once under each of the first four roundings.
"""

from dataclasses import dataclass, replace
from functools import partial
from unittest import mock

import numpy as np

import cgbench
from cgbench.paper import sensitivity
from cgbench.paper.table1 import RUN_AS, by_name
from cgbench.running.noise import rounded_differently
from cgbench.running.settings import TOL
from cglbfgs import _point, _solve, minimize
from cglbfgs._driver import BuckleyLeNir, Plan
from cglbfgs._factored import Factored
from cglbfgs._options import resolve

METHOD, ROUNDINGS, BUDGET = "cg-lbfgs-1", 4, 50_000


def morebv_from_9_digits():
    problem = cgbench.load_problem("MOREBV", source="builtin")
    problem = replace(problem, x0=np.array([float(f"{value:.8e}") for value in problem.x0]))
    rows = cgbench.run([problem], list(RUN_AS.values()), repeat=False, quiet=True)
    for solver, count in zip(rows["solver"], rows["IF"], strict=True):
        printed = by_name()["MOREBV"].paper[solver].IF
        print(f"MOREBV from 9 digits, {solver}: {count}, and the paper has {printed}")


def compact_form_on_powellsg():
    problem = cgbench.load_problem("POWELLSG", source="builtin")
    runs = [rounded_differently(problem, k + 1) for k in range(sensitivity.ROUNDINGS)]
    for method in ("cg-lbfgs-1", "cg-lbfgs-2"):
        counts = [minimize(r.value_and_gradient, r.x0, method=method, tol=TOL).nfev for r in runs]
        print(f"POWELLSG, {method}, compact form: {min(counts)} to {max(counts)}")


@dataclass(frozen=True)
class OneMoreStep(BuckleyLeNir):
    """Step 3 as printed, with m + 1 quasi-Newton steps, but never more than m pairs."""

    def plan(self, j):
        pairs = min(j + 1, self.m) if j <= self.m else None
        return Plan(pairs, j < self.m or j == self.nr - 1)


@dataclass(frozen=True)
class RestartWhenFrozen(BuckleyLeNir):
    """Step 10's β̂ = 0: the first step with the frozen D is a restart."""

    def plan(self, j):
        return Plan(self.m, keep_pair=False) if j == self.m else super().plan(j)


class OneGammaACycle(Factored):
    """Steps 8 and 9: γ is that of the cycle's first pair."""

    def rebuild(self):
        if len(self._pairs.held) > 1:
            self._pairs.gamma = self._gamma
        super().rebuild()


def one_sided(point, change, slope, flat):
    """(5.39) and (5.40) as printed, with no upper limit on the slope."""
    return change <= 1e-4 * point.step * point._gd and slope >= -flat


def swap(**replacements):
    return partial(mock.patch.multiple, _solve, **replacements)


# Each reading: its options, and a patch that is in force while it runs.
AS_IT_IS = swap(Factored=Factored)
READINGS = {
    "Our reading": ({}, AS_IT_IS),
    "m + 1 quasi-Newton steps, each with one more pair": ({"m": 5}, AS_IT_IS),
    "m + 1 quasi-Newton steps, with at most m pairs": ({}, swap(BuckleyLeNir=OneMoreStep)),
    "m + 1 steps from γI alone": ({"m": 5, "carry": False}, AS_IT_IS),
    "A restart once D is frozen": ({}, swap(BuckleyLeNir=RestartWhenFrozen)),
    "One γ for a whole cycle": ({}, swap(Factored=OneGammaACycle)),
    "No upper limit on the slope": (
        {},
        partial(mock.patch.object, _point.Point, "turned_corner", one_sided),
    ),
    "No safeguard against rounding in f": (
        {},
        partial(mock.patch.multiple, _point, NOISE=0.0, LOUDEST=0.0),
    ),
}


def evaluations(problem, options):
    """The count, or NaN if the run fails."""
    settings = resolve(METHOD, {"apply": "qr", "tol": TOL, "maxfun": BUDGET, **options})
    fun = problem.value_and_gradient
    result = _solve.solve(METHOD, fun, problem.x0, (), True, None, None, settings)
    return result.nfev if result.success else np.nan


def readings():
    names = [name for name in by_name() if name != "GENROSE"]
    printed = np.array([by_name()[name].paper[METHOD].IF for name in names])
    problems = [cgbench.load_problem(name, source="builtin") for name in names]
    runs = [[p, *(rounded_differently(p, k + 1) for k in range(ROUNDINGS))] for p in problems]
    print(f"\n| Reading | Exact, of {len(names)} | Ours over the paper's | Typical miss | Failed |")
    print("|---|--:|--:|--:|--:|")
    for name, (options, patch) in READINGS.items():
        with patch():
            counts = np.array([[evaluations(run, options) for run in own] for own in runs])
        logs = np.log(counts / printed[:, None])
        mean, miss = np.exp(np.nanmean(logs)), np.exp(np.nanmean(np.abs(logs))) - 1
        exact, failed = (counts[:, 0] == printed).sum(), np.isnan(counts).sum()
        print(f"| {name} | {exact} | {mean:.2f} | {miss:.0%} | {failed} |", flush=True)


if __name__ == "__main__":
    morebv_from_9_digits()
    compact_form_on_powellsg()
    readings()
