"""The compiled functions behind a `Problem`, with the checks of their arguments."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sifkit.derivatives.methods import NONE, Method, Methods, like
from sifkit.errors import SifError


class Calls(dict[Any, Callable[..., Any]]):
    """The compiled function of each method, by its key. Each is made when it is first looked up."""

    def __init__(self, name: str, n: int, m: int, methods: Methods) -> None:
        self._n, self._methods = n, methods
        self._places = np.arange(n), np.arange(m)
        self._convert = partial(_converted, name, n, m)

    def __missing__(self, key: Any) -> Callable[..., Any]:
        method = self._methods[key]
        function = method.bind(*self._places, self._convert)
        if method.pattern is not None:
            function = _with_matrix(function, method, self._n)
        return self.setdefault(key, function)


def is_nonzero(weight: object) -> bool:
    """Return False for a weight of 0. One that is no number is refused later, by `_converted`."""
    return not ((type(weight) is float or isinstance(weight, Real)) and weight == 0)


def _with_matrix(function: Callable[..., Any], method: Method, n: int) -> Callable[..., Any]:
    """Wrap a function so that its entries come as a matrix with a column for every variable."""
    from scipy.sparse import csr_array

    kernel, variables, pattern = method
    assert pattern is not None
    is_hessian, is_narrow = len(kernel.outputs) == 1, variables.size < n
    template = csr_array((n if is_hessian else pattern.shape[0], n))
    # The template keeps no array of length n, since there is one for each single constraint.
    template = like(template, indptr=None, _has_canonical_format=True, _has_sorted_indices=True)
    columns, starts = variables[pattern.indices] if is_narrow else pattern.indices, pattern.indptr
    repeats = np.diff(variables, prepend=-1, append=n) if is_narrow else None

    def jacobian(x: ArrayLike) -> tuple[Any, csr_array]:
        values, entries = function(x)
        return values, like(template, data=entries, indices=columns.copy(), indptr=starts.copy())

    def hessian(*arguments: Any) -> csr_array:
        own = starts.copy() if repeats is None else starts.repeat(repeats)
        return like(template, data=function(*arguments), indices=columns.copy(), indptr=own)

    return hessian if is_hessian else jacobian


def _converted(problem: str, n: int, m: int, name: str, argument: Any) -> Any:
    """Return an argument as a float or a contiguous float64 vector, or say what is wrong."""
    if name == "objective":
        if not isinstance(argument, Real):
            raise SifError(f"{problem}: objective must be a real number, not {argument!r}")
        return float(argument)
    if argument is NONE:
        return argument
    try:
        array = np.asarray(argument)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise SifError(f"{problem}: {name} must be a vector of real numbers")
    if array.shape != ((m,) if name == "y" else (n,)):
        size = f"{m} constraints" if name == "y" else f"{n} variables"
        raise SifError(f"{problem} has {size}, but {name} has shape {array.shape}")
    return np.ascontiguousarray(array, np.float64).view(np.float64)
