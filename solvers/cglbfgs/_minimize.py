"""The front doors: `minimize`, and each method in the form that SciPy takes as `method`."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from cglbfgs._solve import read_options, solve


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str = "cg-lbfgs-2",
    jac: Any = None,
    *,
    bounds: Any = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> OptimizeResult:
    """Minimise a function of many variables, with or without bounds.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives f, or ``(f, gradient)``. It may keep or change `x`, and may return
        the same gradient array each time. NaN or infinity at a trial point shortens the step.
    x0 : array_like
        The start, which is never changed. It is projected into the bounds.
    args : tuple
        Extra arguments for `fun` and `jac`.
    method : {"cg-lbfgs-2", "cg-lbfgs-1", "cg-lbfgs-plus", "lbfgs", "cg"}
        The default is the paper's second algorithm. "cg-lbfgs-plus" needs the fewest evaluations,
        and takes the options of SciPy's L-BFGS-B.
    jac : True, callable, "3-point", "2-point" or "cs", optional
        True if `fun` returns the gradient too, ``jac(x, *args)``, or a difference scheme. By
        default a gradient that `fun` returns is used, and otherwise forward differences that
        turn central near the end.
    bounds : scipy.optimize.Bounds or sequence of (min, max), optional
        None or ±inf for no bound. `fun` is never called outside them.
    callback : callable, optional
        ``callback(xk)`` or ``callback(intermediate_result)``, after each iteration. Raise
        `StopIteration` to end the run at that iterate.
    options : dict, optional
        The options below. They may also be given as keywords.

    Returns
    -------
    scipy.optimize.OptimizeResult
        `x` with its `fun` and `jac`; `nit`, `nfev`, `njev`; `success`, `status`, `message`; `rule`,
        the rule that was met ("tol", "gtol", "ftol", "precision", "kink" or None); and, except from
        "cg", `hess_inv`, a `scipy.optimize.LbfgsInvHessProduct`.
        After a failure `x` is the best point seen. `status` is 0 converged, 1 a limit was reached,
        2 rounding errors, 3 values not finite, 4 unbounded, 5 wrong gradient, 99 stopped by the
        callback.

    Other Parameters
    ----------------
    tol : float, optional
        The paper's rule: stop when ‖g‖ ≤ tol · max(1, ‖x‖₂). With bounds g is the projected
        gradient. For "cg-lbfgs-plus", as for L-BFGS-B, it is instead the default of `gtol` and, up
        to 1e-3, of `ftol`.

        With neither `tol` nor `gtol`, every method takes the paper's rule with 1e-7, and g must be
        small whatever ‖x‖ is. For "cg-lbfgs-plus" that means ‖g‖∞ ≤ 1e-5, and a thousandth of its
        first value unless it is nothing beside f; with differences its 1e-7 is 1e-5. For the others
        it means at most the largest of 1e-5, ``1e-7 * abs(f)`` and 1e-14 of its first value. Next
        to a bound, gᵢ counts there as √(gᵢ · distance to the bound).
    gtol : float, optional
        Stop when ‖g‖ ≤ gtol. It replaces the paper's rule unless `tol` is given too.
    ftol : float, optional
        For "cg-lbfgs-plus": also stop when the last three steps together lowered f by less than
        ``ftol * max(1, abs(f))``, and the last of them by the least. The factor is at most 100
        times the fall in f so far.
    norm : {"inf", 2}, default "inf"
        The norm of g in both rules.
    check_runaway : bool, default True
        Go on when the paper's rule holds only because x is far down a slope, and report f as
        unbounded if the slope does not level out. With r = max(1, ‖x₀‖), x is running away if
        ‖x‖ > 4r and ‖g‖₂ is over a hundredth of the mean slope since ‖x‖ was 2r. If the rule came
        true at iteration k, it may do so until 2k + 50; if ‖x‖ passed 2e6·r, until 2k + 100 + 20n.
        False applies the bare rule, and makes a given `tol` or `gtol` mean the same for
        "cg-lbfgs-plus" as for the other methods. ‖x‖ ≥ 1e20·r always counts as unbounded.
    maxiter, maxfun : int, optional
        Limits on iterations and on calls of `fun`, differences included. By default `fun` may be
        called for 100,000 + 1,000n gradients. ``math.inf`` lifts a limit.
    eps, finite_diff_rel_step : float or array_like, optional
        The step of a difference, as it is or as a share of ``abs(x[i])``. By default each step
        follows the scale of its variable and the precision of f.
    maxls : int, default 100
        Trials before one line search fails. "cg-lbfgs-plus" takes the last if it lowers f enough.
    mu, eta : float, default 1e-4 and 0.9
        The line search constants of (2.7) and (2.8). "cg" takes eta = 0.1.
    threads : int, default 1
        Threads for the vector work when n exceeds 65,536. They change no bit of the result.
    disp : bool, default False
        Print the outcome.
    m : int
        The number of pairs (s, y) in H: none for "cg", and at most 20 for "cg-lbfgs-plus", which
        also takes it as `maxcor`.
    nr : int
        The length of a cycle in "cg-lbfgs-1" and "cg-lbfgs-2".
    apply : {"compact", "qr"}
        Apply H in compact form, or by the paper's QR and Cholesky factors.
    skip_dependent : bool, default False
        Ignore a pair whose step lies in the span of the newer steps.
    beta : {"pr", "fr"}
        The Polak-Ribière or the Fletcher-Reeves version, (1.23) or (1.22).
    clip : bool, default True
        False leaves λ unclipped, and the step conditions become those of Wolfe, (2.9)-(2.10).
    preconditioner : array_like, LinearOperator or callable, optional
        For "cg": H, a positive definite approximation to the *inverse* Hessian, like `M` in
        `scipy.sparse.linalg.cg`. A vector is its diagonal, and a function of x gives a new
        diagonal at each iteration.
    gamma : {"sy", "ss"}
        γ = yᵀy / sᵀy as in (4.17), or yᵀy / sᵀs as (4.8) prints it.
    carry : bool, default True
        Whether a cycle of "cg-lbfgs-1" starts with the last pair of the one before.
    first_step : {"scaled", "unit"}
        The first trial on a conjugate gradient step: the last step scaled by the ratio of slopes,
        or 1.

    Raises
    ------
    ValueError
        For an invalid argument or option value, crossed bounds, constraints, or a gradient of the
        wrong length. An unknown option gives an `OptimizeWarning`.

    References
    ----------
    .. [1] R. Pytlak and T. Tarnawski, "Preconditioned conjugate gradient algorithms for nonconvex
       problems", Pacific Journal of Optimization 2(1), 81-104, 2006.
    .. [2] J. J. Moré and D. J. Thuente, "Line search algorithms with guaranteed sufficient
       decrease", ACM Transactions on Mathematical Software 20, 286-307, 1994.

    Examples
    --------
    >>> import numpy as np
    >>> import cglbfgs
    >>> def fun(x):
    ...     return np.sum(np.cosh(x - 2)), np.sinh(x - 2)
    >>> result = cglbfgs.minimize(fun, np.zeros(3), jac=True, bounds=[(0, 1), (0, 5), (None, None)])
    >>> result.success, result.x.round(5)
    (True, array([1., 2., 2.]))
    """
    name = str(getattr(method, "__name__", method)).lower().replace("_", "-")
    if name not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    settings = read_options(name, {**keywords, **(options or {})})
    return solve(name, fun, x0, args, jac, bounds, callback, settings)


class Method(Protocol):
    def __call__(
        self,
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: Any = (),
        *,
        jac: Any = None,
        bounds: Any = None,
        callback: Callable[..., Any] | None = None,
        **options: Any,
    ) -> OptimizeResult: ...


_DOCSTRING = """{summary}

Parameters
----------
fun, x0, args, jac, bounds, callback
    As for `cglbfgs.minimize`.
**options
    {options}, and those that `cglbfgs.minimize` lists for every method.

Returns
-------
scipy.optimize.OptimizeResult
    As for `cglbfgs.minimize`, which also gives the references.

Examples
--------
>>> import cglbfgs
>>> from scipy.optimize import minimize, rosen, rosen_der
>>> minimize(rosen, [-1.2, 1.0], jac=rosen_der, method=cglbfgs.{name}).x.round(4)
array([1., 1.])
"""

METHODS: dict[str, Method] = {}


def _method(name: str, summary: str, own_options: str) -> Method:
    def method(
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: Any = (),
        *,
        jac: Any = None,
        bounds: Any = None,
        callback: Callable[..., Any] | None = None,
        **options: Any,
    ) -> OptimizeResult:
        return solve(name, fun, x0, args, jac, bounds, callback, read_options(name, options))

    method.__name__ = method.__qualname__ = name.replace("-", "_")
    method.__doc__ = _DOCSTRING.format(summary=summary, options=own_options, name=method.__name__)
    METHODS[name] = method
    return method


cg_lbfgs_1 = _method(
    "cg-lbfgs-1",
    "CG-LBFGS-1: cycles of m quasi-Newton steps, then conjugate gradient steps with H frozen.",
    "``m=4``, ``nr=10``, `carry`, `apply`, `gamma`, `skip_dependent`, `beta`, `clip`, `first_step`",
)
cg_lbfgs_2 = _method(
    "cg-lbfgs-2",
    "CG-LBFGS-2: conjugate gradients, with H rebuilt from the last m pairs every nr steps.",
    "``m=3``, ``nr=5``, `apply`, `gamma`, `skip_dependent`, `beta`, `clip`, `first_step`",
)
cg = _method(
    "cg",
    "Conjugate gradients by shortest residuals, unpreconditioned or with your own preconditioner.",
    "`preconditioner`, `beta`, `clip`, `first_step`, ``eta=0.1``",
)
lbfgs = _method(
    "lbfgs",
    "Plain limited-memory BFGS, which is CG-LBFGS-2 with nr = 1.",
    "``m=5``, `apply`, `gamma`, `skip_dependent`",
)
cg_lbfgs_plus = _method(
    "cg-lbfgs-plus",
    "The method that needs the fewest evaluations: L-BFGS on a learnt diagonal.",
    "``m=10``, `ftol`",
)
