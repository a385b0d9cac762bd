"""The orders in which CUTEst gives variables and constraints on request.

It brings a kind to the front by swapping the first item that is not of the kind with the last one
that is, until the two meet. So neither part keeps the file's order.
"""

import numpy as np

from sifkit.model import Mask
from sifkit.problem import Problem


class Order:
    """The user's item k is sifkit's ``indices[k]``, and sifkit's j is the user's ``places[j]``."""

    def __init__(self, indices: np.ndarray) -> None:
        self.indices, self.places = indices, np.argsort(indices)


def variable_order(problem: Problem, nonlinear_first: bool) -> np.ndarray:
    """Among the nonlinear variables, those of the objective or of the constraints lead: the fewer.

    CUTEst reorders only a problem that has constraints.
    """
    order = np.arange(problem.n)
    if nonlinear_first and problem.m:
        in_f = problem.uses(objective=True, constraints=False, nonlinear=True)
        in_c = problem.uses(objective=False, constraints=True, nonlinear=True)
        nonlinear, _ = _bring_forward(order, in_f | in_c)
        _bring_forward(nonlinear, in_c if in_c.sum() <= in_f.sum() else in_f)
    return order


def constraint_order(problem: Problem, equalities_first: bool, linear_first: bool) -> np.ndarray:
    """With both, the equalities lead among the linear constraints and among the others."""
    order = np.arange(problem.m)
    parts = _bring_forward(order, problem.is_linear) if linear_first else [order]
    if equalities_first:
        for part in parts:
            _bring_forward(part, problem.is_equality)
    return order


def _bring_forward(order: np.ndarray, wanted: Mask) -> list[np.ndarray]:
    """Swap in place, and return views of the wanted items and of the rest."""
    front, back = np.split(order, [np.count_nonzero(wanted[order])])
    leaving, coming = np.flatnonzero(~wanted[front]), np.flatnonzero(wanted[back])[::-1]
    front[leaving], back[coming] = back[coming], front[leaving]
    return [front, back]
