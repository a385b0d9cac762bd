"""Preconditioned conjugate gradient methods for large smooth problems.

Call `minimize`, or pass a method to `scipy.optimize.minimize`. `METHODS` maps names to methods.
"""

from cglbfgs._minimize import METHODS, cg, cg_lbfgs_1, cg_lbfgs_2, cg_lbfgs_plus, lbfgs, minimize

__all__ = ["METHODS", "cg", "cg_lbfgs_1", "cg_lbfgs_2", "cg_lbfgs_plus", "lbfgs", "minimize"]
