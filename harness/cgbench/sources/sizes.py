"""The sizes that a SIF file lists, and the parameters that give a problem n variables."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

from cgbench.errors import CgbenchError
from cgbench.problem import Params, format_params
from cgbench.problem_list import ProblemSpec
from cgbench.sources import sif
from cgbench.sources.base import Outline, located
from sifkit.text import header

# A parameter may have to be a multiple of some number, so this many values in a row are tried.
_LONGEST_GAP = 12

Measure = Callable[[Params], Outline]


def listed_sizes(lines: list[str]) -> list[Params]:
    """Return the parameters of each size that a file lists, or nothing if it offers no choice.

    The first whole-number parameter with several values sets the size. Another parameter changes
    with it, as a grid's second side does, if it has as many cards, or as many distinct values.
    One whose values are consecutive, as in 1, 2, 3, chooses a variant, and keeps its default.
    """
    values, in_force = {}, {}
    for name, cards in header.parameter_cards(lines).items():
        listed = [header.card_value(card) for card in cards]
        if len(set(listed)) > 1:
            values[name], in_force[name] = listed, [card.text[0] == " " for card in cards]
    first = next((name for name in values if isinstance(values[name][0], int)), None)
    if first is None:
        return []
    columns = {first: values.pop(first)}
    sizes = list(dict.fromkeys(columns[first]))
    for name, listed in values.items():
        distinct = list(dict.fromkeys(listed))
        if len(distinct) == len(sizes) and all(b == a + 1 for a, b in pairwise(distinct)):
            continue
        if in_force[name] == in_force[first]:
            columns[name] = listed
        elif len(distinct) == len(sizes) and isinstance(listed[0], int):
            columns[name] = [distinct[sizes.index(size)] for size in columns[first]]
    rows = sorted(set(zip(*columns.values(), strict=True)))
    return [dict(zip(columns, row, strict=True)) for row in rows]


def with_size_for_n(spec: ProblemSpec) -> ProblemSpec:
    """Return a resolved spec that has n and no parameters with the parameters that give that n.

    Papers count fixed variables and the harness does not, so n may be either count. The default
    size comes first, then those that the file lists, and then other values of its size parameter.
    """
    from cgbench.sources import builtin  # on first use, as it imports Numba

    if key := spec.path is None and builtin.size_parameter(spec.name):
        outline, listed, keys = builtin.outline, [], [key]  # every edition has the built-in sizes
    elif spec.source == "s2mpj":
        return spec  # its sizes are known only by building the problem, which may take minutes
    else:
        lines = sif.lines(spec.target)
        outline, listed = sif.outline, listed_sizes(lines)
        keys = _size_parameters(listed, header.declared_parameters(lines))
    n, measure = spec.n or 0, partial(outline, spec.target)
    default: list[Params] = [{}]
    for candidates in (default, _up_to(listed, n, measure), _nearest(keys, n, measure)):
        sizes = {format_params(one): one for one in candidates if measure(one).has_size(n)}
        if len(sizes) == 1:
            return replace(spec, params=sizes.popitem()[1], sized=True)
        if sizes:
            fault = f"is {' or '.join(sizes)}, depending on whether fixed variables are counted"
            break
    else:
        fault = f"was not found: its default size has {measure({}).n} variables"
    where = spec.origins.get("n", spec.origin)
    raise located(where, f"{spec.name} with n: {n} {fault}; correct n, or set the size in params")


def _size_parameters(listed: list[Params], defaults: Params) -> list[str]:
    """Return the parameters to set to one value. None are returned if a size needs two values."""
    if not listed:
        return [key for key, value in defaults.items() if isinstance(value, int)][:1]
    return list(listed[0]) if all(len(set(size.values())) == 1 for size in listed) else []


def _up_to(listed: list[Params], n: int, measure: Measure) -> Iterator[Params]:
    """Yield the valid listed sizes with at most n free variables. Larger ones are slow to read."""
    for size in listed:
        with suppress(CgbenchError):
            if (measure(size).n or 0) > n:
                return
            yield size


def _nearest(keys: list[str], n: int, measure: Measure) -> Iterator[Params]:
    """Yield the least size with n free variables or more, and the least with n in all."""

    @cache
    def first_valid(least: int) -> tuple[Params, int, int]:
        """Return a size from `least` on, and its free and total variables. If none, the default."""
        for value in range(least, least + _LONGEST_GAP):
            with suppress(CgbenchError):
                outline = measure(size := dict.fromkeys(keys, value))
                return size, outline.n or 0, (outline.n or 0) + outline.n_fixed
        return {}, 0, 0

    if keys:
        yield first_valid(_least(lambda value: first_valid(value)[1], n))[0]
        yield first_valid(_least(lambda value: first_valid(value)[2], n))[0]


def _least(count: Callable[[int], int], n: int) -> int:
    """Return the least value whose count reaches n, by doubling and then by interpolation."""
    low, high = 0, 1
    while count(high) < n:
        if high > n:
            return high  # the count does not grow with this parameter
        low, high = high, 2 * high
    while high - low > 1:
        share = (n - count(low)) / (count(high) - count(low))
        middle = min(max(low + round(share * (high - low)), low + 1), high - 1)
        low, high = (middle, high) if count(middle) < n else (low, middle)
    return high
