"""Check one problem against its source, and say on which line of a list a mistake is."""

from cgbench.errors import CgbenchError, UnsupportedProblem
from cgbench.problem import Params
from cgbench.problem_list import ProblemSpec
from cgbench.sources.registry import get_source


def check(spec: ProblemSpec) -> None:
    """Raise `CgbenchError` for all that can be found wrong without a slow build."""
    try:
        _check_params(spec, spec.params)
    except UnsupportedProblem:
        raise
    except CgbenchError as error:
        raise located(_origin_of(error, spec), error) from None
    if spec.n is not None and (spec.source == "builtin" or _has_built_in_twin(spec, spec.params)):
        from cgbench.sources import builtin

        check_size(spec, builtin.size(spec.name, spec.params))


def check_size(spec: ProblemSpec, n: int) -> None:
    """Refuse a problem whose size is not the one that its list states."""
    if spec.n is not None and spec.n != n:
        raise located(
            spec.origins.get("n", spec.origin),
            f"{spec} has {n} variables, but the list says n: {spec.n}; "
            "correct n, or set the size in params",
        )


def located(origin: str, error: object) -> CgbenchError:
    """The error, after the ``file:line`` that caused it if there is one."""
    return CgbenchError(f"{origin}: {error}" if origin else str(error))


def _has_built_in_twin(spec: ProblemSpec, params: Params) -> bool:
    """Whether this is a built-in problem at some size. Every edition has the built-in sizes."""
    from cgbench.sources import builtin  # on first use, as it imports Numba

    return spec.path is None and list(params) == [builtin.size_parameter(spec.name)]


def _check_params(spec: ProblemSpec, params: Params) -> None:
    if _has_built_in_twin(spec, params):
        # A decoder would find a bad size only after filling the memory, or as an unknown variable.
        get_source("builtin").check(spec.name, params)
    get_source(str(spec.source)).check(spec.target, params)


def _origin_of(error: CgbenchError, spec: ProblemSpec) -> str:
    """The line of the parameter that alone causes `error`, else that of the problem."""
    if not spec.origins:
        return spec.origin
    for key in (None, *spec.params):
        try:
            _check_params(spec, {key: spec.params[key]} if key else {})
        except CgbenchError as alone:
            if str(alone) == str(error):
                return spec.origins.get(key or "", spec.origin)
    return spec.origin
