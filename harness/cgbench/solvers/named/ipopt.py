"""Wächter and Biegler's IPOPT, through the optional package `ipyopt`, whose wheels include it."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from cgbench.errors import CgbenchError
from cgbench.problem import Problem, Vector
from cgbench.solvers.base import Options, Oracle, Solver, require_or

FIXED: dict[str, int | float | str] = {
    "print_level": 0,
    "sb": "yes",  # no banner
    "option_file_name": "",  # an ipopt.opt in the working folder would change rows unseen
    "max_iter": 2**31 - 1,
    "acceptable_iter": 0,
    "tol": 1e-16,  # it refuses 0
    "bound_relax_factor": 0.0,  # else it solves a problem whose bounds are 1e-8 wider
    # IPOPT derives these from `tol` and `acceptable_iter`, and they steer its iterates. So they
    # are set to the values that they have by default. "resto." is the restoration phase.
    "mu_min": 1e-11,
    "resto_failure_feasibility_threshold": 1e-6,
    "resto.mu_min": 1e-9,
    "resto.tol": 1e-8,
    "resto.acceptable_iter": 15,
}
STATUSES = {
    0: "Solve_Succeeded",
    1: "Solved_To_Acceptable_Level",
    2: "Infeasible_Problem_Detected",
    3: "Search_Direction_Becomes_Too_Small",
    4: "Diverging_Iterates",
    6: "Feasible_Point_Found",
    -1: "Maximum_Iterations_Exceeded",
    -2: "Restoration_Failed",
    -3: "Error_In_Step_Computation",
    -10: "Not_Enough_Degrees_Of_Freedom",
    -13: "Invalid_Number_Detected",
    -102: "Insufficient_Memory",
}
# IPOPT is told that a matrix with at most this many entries is dense.
FULL_ENTRIES = 400
# The pattern of a larger one is the union of its patterns at x0 and at this many random points.
SAMPLES = 3


class Ipopt(Solver):
    name = "ipopt"
    packages = ("ipyopt",)
    takes_bounds = takes_constraints = asks_for_f_alone = True
    allowed = {"hessian": ("exact", "lbfgs")}

    def accept(self, problem: Problem, options: Options) -> None:
        if options.get("hessian") != "lbfgs":
            require_or(problem, "hessian", f"{self.name}:hessian=lbfgs")

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        import ipyopt

        problem, exact = oracle.problem, options.get("hessian") != "lbfgs"
        oracle.sparse = True
        with oracle.untimed():
            of_jacobian, of_hessian = _patterns(problem, x0, exact)
        iterate = x0.copy()  # IPOPT does not report x, but takes derivatives only at iterates
        stops: list[BaseException] = []

        def guarded(function: Callable[..., Any], otherwise: Any = None) -> Callable[..., Any]:
            """An exception must not pass through IPOPT, so it is raised once that has stopped."""

            def call(*arguments: Any) -> Any:
                try:
                    return otherwise if stops else function(*arguments)
                except BaseException as stop:
                    stops.append(stop)
                    return otherwise

            return call

        def gradient(x: Vector, out: Vector) -> None:
            iterate[:], out[:] = x, oracle.gradient(x)

        def constraints(x: Vector, out: Vector) -> None:
            if out.size:
                out[:] = oracle.constraints(x)

        def jacobian(x: Vector, out: Vector) -> None:
            if out.size:
                iterate[:] = x
                oracle.off_the_clock(of_jacobian.fill, out, oracle.jacobian(x))

        def hessian(x: Vector, u: Vector, weight: float, out: Vector) -> None:
            oracle.off_the_clock(of_hessian.fill, out, oracle.hessian(x, u, weight))

        def go_on(mode: int, iteration: int, *state: Any) -> bool:
            if iteration:
                oracle.callback(iterate)
            return True

        method = ipyopt.Problem(
            n=problem.n,
            x_l=problem.lower.copy(),
            x_u=problem.upper.copy(),
            m=problem.n_constraints,
            g_l=problem.c_lower.copy(),
            g_u=problem.c_upper.copy(),
            sparsity_indices_jac_g=of_jacobian.indices,
            sparsity_indices_h=of_hessian.indices,
            eval_f=guarded(oracle.value, math.nan),
            eval_grad_f=guarded(gradient),
            eval_g=guarded(constraints),
            eval_jac_g=guarded(jacobian),
            eval_h=guarded(hessian),  # which it does not call in its limited-memory mode
            intermediate_callback=guarded(go_on, False),
            ipopt_options=FIXED | {"hessian_approximation": "exact" if exact else "limited-memory"},
        )
        x, _, status = method.solve(x0)
        if stops:
            raise stops[0]
        return SimpleNamespace(x=x, message=f"IPOPT's status is {STATUSES.get(status, status)}")


class _Pattern:
    """The places where a matrix may be nonzero, which IPOPT must know beforehand."""

    def __init__(self, shape: tuple[int, int], samples: list[Any], triangle: bool = False) -> None:
        self._width, self._triangle = shape[1], triangle
        if samples and math.prod(shape) <= FULL_ENTRIES:
            samples = [sparse.csr_array(np.ones(shape))]
        places = [self._stored(matrix)[0] for matrix in samples]
        self._places = np.unique(np.concatenate([np.empty(0, np.int64), *places]))
        rows, columns = np.divmod(self._places, self._width)
        self.indices = rows.tolist(), columns.tolist()

    def fill(self, out: Vector, matrix: sparse.csr_array) -> None:
        """Write the matrix's values into `out`, in the order of `indices`."""
        places, values = self._stored(matrix)
        if np.array_equal(places, self._places):
            out[:] = values
            return
        known = np.isin(places, self._places)
        if values[~known].any():
            raise CgbenchError("ipopt needs a fixed sparsity pattern, but a new entry appeared")
        positions = np.searchsorted(self._places, places[known])
        out[:] = np.bincount(positions, values[known], self._places.size)

    def _stored(self, matrix: sparse.csr_array) -> tuple[Any, Vector]:
        rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))
        kept = matrix.indices <= rows if self._triangle else slice(None)
        return (rows * self._width + matrix.indices)[kept], matrix.data[kept]


def _patterns(problem: Problem, x0: Vector, exact: bool) -> tuple[_Pattern, _Pattern]:
    """Return the patterns of the Jacobian and of the lower triangle of the Lagrangian's Hessian."""
    n, m, random = problem.n, problem.n_constraints, np.random.default_rng(0)
    low, high = np.maximum(problem.lower, x0 - 1), np.minimum(problem.upper, x0 + 1)
    points = [x0, *(random.uniform(low, high) for _ in range(SAMPLES))]
    jacobians = [problem.constraints_and_jacobian(x)[1] for x in points if m]
    hessians = [problem.hessian(x, random.uniform(1, 2, m)) for x in points if exact]
    return _Pattern((m, n), jacobians), _Pattern((n, n), hessians, triangle=True)


SOLVERS = [Ipopt()]
