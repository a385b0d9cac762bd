"""SciPy's methods, with their own stopping tests switched off.

Some tolerances also steer a method. Those keep their defaults, so that each method takes the same
steps as it does for any user of SciPy, and only goes on for longer.
"""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    least_squares,
    minimize,
)

from cgbench.errors import UnsupportedProblem
from cgbench.problem import Problem, Vector
from cgbench.solvers.base import Options, Oracle, Solver, require_or, scipy_constraints

UNLIMITED = 2**31 - 1  # some limits are kept in a C int
# With ftol = 0, L-BFGS-B and TNC still stop at a step that leaves f unchanged, and a negative one
# is refused or means the default. No comparison with NaN is true.
NEVER = math.nan
# Some methods would go on for ever without a test on the step or the trust region, so they give up
# when it is this small.
TINY = sys.float_info.epsilon
# trust-constr and least_squares get dense matrices up to this size, as they are more accurate then.
SMALL = 200


class Minimize(Solver):
    """A method of `scipy.optimize.minimize`. `fixed` are its options in every run."""

    packages = ("scipy",)
    asks_for_f_alone = True
    method: str
    fixed: Mapping[str, Any]

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        arguments = {
            "jac": oracle.gradient,
            "hessp": oracle.hessian_product if "hessian_product" in self.needs else None,
            "bounds": oracle.bounds,
            "callback": oracle.scipy_callback,
            "options": self.fixed,
        }
        arguments |= self.arguments(oracle, options)
        return minimize(oracle.value, x0, method=self.method, **arguments)

    def arguments(self, oracle: Oracle, options: Options) -> dict[str, Any]:
        """The arguments of `minimize` that differ from the usual."""
        return {}


class Lbfgsb(Minimize):
    name, method = "lbfgsb", "L-BFGS-B"
    takes_bounds, asks_for_f_alone = True, False
    allowed = {"m": range(1, 1001)}
    fixed = {"ftol": NEVER, "gtol": 0.0, "maxiter": sys.maxsize, "maxfun": sys.maxsize}

    def arguments(self, oracle: Oracle, options: Options) -> dict[str, Any]:
        return {"options": {"maxcor": options.get("m", 5), **self.fixed}}


class Cg(Minimize):
    name, method = "scipy-cg", "CG"
    fixed = {"maxiter": UNLIMITED}

    def arguments(self, oracle: Oracle, options: Options) -> dict[str, Any]:
        # Its line search accepts any step that meets gtol. The rule's limit is never below this.
        test = {"gtol": oracle.tol, "norm": math.inf if oracle.norm == "inf" else 2}
        return {"options": {**self.fixed, **test}}


class Bfgs(Minimize):
    name, method = "scipy-bfgs", "BFGS"
    is_dense = True
    fixed = {"gtol": 0.0, "maxiter": UNLIMITED}


class Tnc(Minimize):
    name, method = "scipy-tnc", "TNC"
    takes_bounds, asks_for_f_alone = True, False
    fixed = {"ftol": NEVER, "xtol": 0.0, "maxfun": UNLIMITED}
    GTOL_IS_MET = 0  # a status

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        if oracle.bounds:
            # gtol also decides when a bound is released, so it starts at its default. If TNC then
            # stops before the rule holds, it is started again from there with the test off.
            result = super().solve(oracle, x0, {})
            if result.status != self.GTOL_IS_MET:
                return result
            x0 = result.x
        return super().solve(oracle, x0, {"gtol": 0.0})

    def arguments(self, oracle: Oracle, options: Options) -> dict[str, Any]:
        # It passes a bare x to its callback.
        return {"callback": oracle.callback, "options": {**self.fixed, **options}}


class NewtonCg(Minimize):
    name, method = "scipy-newton-cg", "Newton-CG"
    needs = ("hessian_product",)
    fixed = {"xtol": 0.0, "maxiter": UNLIMITED}


class TrustKrylov(Minimize):
    name, method = "scipy-trust-krylov", "trust-krylov"
    needs = ("hessian_product",)
    fixed = {"gtol": 0.0, "maxiter": UNLIMITED}


class NelderMead(Minimize):
    name, method = "scipy-nelder-mead", "Nelder-Mead"
    takes_bounds = is_dense = True
    allowed = {"adaptive": (False, True)}
    fixed = {"xatol": 0.0, "fatol": 0.0, "maxiter": UNLIMITED, "maxfev": UNLIMITED}

    def arguments(self, oracle: Oracle, options: Options) -> dict[str, Any]:
        return {"jac": None, "options": {**self.fixed, **options}}


class Cobyqa(Minimize):
    name, method = "scipy-cobyqa", "COBYQA"
    takes_bounds = takes_constraints = is_dense = True
    fixed = {"final_tr_radius": TINY, "maxiter": UNLIMITED, "maxfev": UNLIMITED}

    def arguments(self, oracle: Oracle, options: Options) -> dict[str, Any]:
        # It calls back with its best point after each evaluation, which is not an iteration.
        return {"jac": None, "callback": oracle.test, "constraints": _linear_apart(oracle)}


def _linear_apart(oracle: Oracle) -> list[LinearConstraint | NonlinearConstraint]:
    """Return the linear constraints as a matrix, and the others as a function without derivatives.

    This is how COBYQA is meant to get them, since it need not build a model of a linear one.
    """
    problem, constraints = oracle.problem, []
    linear, others = problem.is_linear, ~problem.is_linear
    if linear.any():
        with oracle.untimed():
            x = np.clip(problem.x0, problem.lower, problem.upper)
            c, jacobian = problem.constraints_and_jacobian(x)
            matrix = jacobian.toarray()[linear]
            constant = c[linear] - matrix @ x
        limits = problem.c_lower[linear] - constant, problem.c_upper[linear] - constant
        constraints.append(LinearConstraint(matrix, *limits))
    known: dict[bytes, Vector] = {}

    def nonlinear(x: Vector) -> Vector:
        """SciPy asks again at points whose values COBYQA has stored, which must not count."""
        if (point := x.tobytes()) not in known:
            known[point] = oracle.constraints(x)[others]
        return known[point].copy()

    if others.any():
        limits = problem.c_lower[others], problem.c_upper[others]
        constraints.append(NonlinearConstraint(nonlinear, *limits))
    return constraints


class Slsqp(Minimize):
    name, method = "scipy-slsqp", "SLSQP"
    takes_bounds = takes_constraints = is_dense = True
    fixed = {"ftol": 0.0, "maxiter": UNLIMITED}

    def arguments(self, oracle: Oracle, options: Options) -> dict[str, Any]:
        def gradient(x: Vector) -> Vector:
            """SciPy calls back only at an iteration's first trial point, which may be rejected.

            It asks for the gradient at the point that it accepts, so the rule is tested here too.
            """
            g = oracle.gradient(x)
            oracle.test(x)
            return g

        constraints = scipy_constraints(oracle, with_hessian=False)
        return {"jac": gradient, "constraints": constraints, "callback": oracle.callback}


class TrustConstr(Minimize):
    name, method = "scipy-trust-constr", "trust-constr"
    takes_bounds = takes_constraints = True
    allowed = {"hessian": ("exact", "bfgs"), "keep_feasible": (False, True)}
    fixed = {"gtol": 0.0, "xtol": TINY, "barrier_tol": TINY, "maxiter": UNLIMITED}

    def accept(self, problem: Problem, options: Options) -> None:
        if options.get("hessian") != "bfgs":
            require_or(problem, "hessian_product", f"{self.name}:hessian=bfgs")

    def arguments(self, oracle: Oracle, options: Options) -> dict[str, Any]:
        problem, exact = oracle.problem, options.get("hessian") != "bfgs"
        oracle.sparse = problem.n + problem.n_constraints > SMALL
        arguments: dict[str, Any] = {"constraints": scipy_constraints(oracle, exact)}
        if oracle.bounds or np.any(problem.c_lower < problem.c_upper):
            # The interior-point method ends each barrier problem at xtol, so that is the default.
            arguments["options"] = {**self.fixed, "xtol": 1e-8}
        if oracle.bounds and options.get("keep_feasible"):
            arguments["bounds"] = Bounds(oracle.bounds.lb, oracle.bounds.ub, keep_feasible=True)
        if not exact:
            return arguments | {"hess": BFGS()}
        if problem.offers("hessian"):
            return arguments | {"hess": oracle.hessian}
        return arguments | {"hessp": oracle.hessian_product}


class LeastSquares(Solver):
    name = "scipy-least-squares"
    packages = ("scipy",)
    takes_bounds = True
    allowed = {"method": ("trf", "dogbox")}

    def accept(self, problem: Problem, options: Options) -> None:
        if problem.kind == "equations":
            raise UnsupportedProblem(f"{self.name} takes a system only with --least-squares")
        if problem.kind != "least-squares":
            other = "scipy-trust-constr" if problem.n_constraints else "lbfgsb"
            raise UnsupportedProblem(
                f"{self.name} needs residuals, which only a system of equations run with "
                f"--least-squares has; this problem is {problem.kind}, and {other} takes it"
            )

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        started = False

        def jacobian(x: Vector) -> Any:
            """SciPy asks for this once at each iterate, and has no callback before version 1.16."""
            nonlocal started
            matrix = oracle.residual_jacobian(x)
            if started:
                oracle.callback(x)
            started = True
            return matrix

        oracle.sparse = x0.size > SMALL
        bounds = oracle.bounds or (-math.inf, math.inf)
        limits = {"ftol": None, "gtol": None, "xtol": TINY, "max_nfev": UNLIMITED}
        return least_squares(oracle.residuals, x0, jacobian, bounds, **limits, **options)


SOLVERS = [
    Lbfgsb(),
    Cg(),
    Bfgs(),
    Tnc(),
    NewtonCg(),
    TrustKrylov(),
    NelderMead(),
    Cobyqa(),
    Slsqp(),
    TrustConstr(),
    LeastSquares(),
]
