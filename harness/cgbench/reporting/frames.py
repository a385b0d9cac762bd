"""`cgbench.compare` and the plotting functions: the commands' analysis, on a DataFrame."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from cgbench.errors import CgbenchError, unknown
from cgbench.reporting.comparison import Comparison
from cgbench.reporting.head_to_head import answer
from cgbench.reporting.profiles import traces
from cgbench.reporting.ratios import Pair
from cgbench.reporting.runs import KINDS, Group
from cgbench.reporting.wording import listing
from cgbench.results.reading import as_results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cgbench.reporting.charts.style import Key

Names = str | Sequence[str] | None

_COLUMNS = (
    *("solver", "baseline", "kind", "setting", "cost", "problems", "solved", "baseline_solved"),
    *("both_solve", "ratio", "low", "high", "family_ratio", "family_low", "family_high"),
    *("won", "tied", "lost", "doubtful", "verdict"),
)


def compare(
    frame: pd.DataFrame,
    baseline: Names = None,
    cost: str | None = None,
    *,
    solvers: Names = None,
    labels: Mapping[str, str] | None = None,
    without_doubtful: bool = False,
) -> pd.DataFrame:
    """Compare each solver with a baseline.

    Parameters
    ----------
    frame
        Rows from `run` or `read_results`, filtered or joined as you like.
    baseline
        The solver, or solvers, to divide by. By default ``"lbfgsb"``, else the first.
    cost
        A count (``"IF"``, the default, ``"LIT"``, ``"nf"``, ``"ng"``, ``"nh"``, ``"nc"``,
        ``"nj"``), ``"CPU"``, or a weighted sum such as ``"nf+2*ng"``.
    solvers
        Compare only these.
    labels
        Other names for solvers, by their name in `frame`.
    without_doubtful
        Count a doubtful stop as a failure.

    Returns
    -------
    DataFrame
        A row for each pair, for each `kind` of problem and each `setting`. Of the `problems` that
        both ran, they solve `solved` and `baseline_solved`. `ratio` is the geometric mean over
        those that `both_solve`, and `low` and `high` end its 95% interval. `family_ratio`,
        `family_low` and `family_high` weight each family once. `won`, `tied` and `lost` count
        problems, `doubtful` counts the solver's doubtful stops, and `verdict` is a sentence.

    Examples
    --------
    >>> frame = pd.DataFrame(
    ...     {"problem": ["A", "A"], "solver": ["x", "y"], "status": "converged", "IF": [10, 40]}
    ... )
    >>> round(float(compare(frame, baseline="y")["ratio"].iloc[0]), 2)
    0.25
    """
    compared = _comparison(frame, solvers, baseline, cost, labels, without_doubtful)
    records = [
        _record(pair, group, compared.cost)
        for group in compared.runs.groups
        for pair in compared.duels(group)
    ]
    return pd.DataFrame(records, columns=_COLUMNS)


def plot_profile(
    frame: pd.DataFrame,
    cost: str | None = None,
    ax: Axes | None = None,
    *,
    solvers: Names = None,
    labels: Mapping[str, str] | None = None,
    kind: str | None = None,
    without_doubtful: bool = False,
) -> Axes:
    """Draw Dolan and Moré's performance profile.

    Parameters
    ----------
    frame, cost, solvers, labels, without_doubtful
        As for `compare`.
    ax
        The Matplotlib axes to draw on. By default a new figure, as wide as a journal's column.
    kind
        The kind of problem, such as ``"bounded"``. One profile holds one kind under one setting.
        Of several, the largest is drawn, with a warning and a note in the picture.

    Returns
    -------
    Axes

    Examples
    --------
    >>> plot_profile(frame, cost="nf+2*ng").figure.savefig("profile.pdf")  # doctest: +SKIP
    """
    from cgbench.reporting.charts import profiles, style

    names = _listed(solvers)
    compared = _comparison(frame, names, names[:1], cost, labels, without_doubtful)
    group, notes = _largest(compared.runs.groups, kind)
    draw = partial(
        profiles.draw_performance, group=group, cost=compared.cost, solvers=compared.runs.solvers
    )
    return _draw(ax, draw, group.problems(), notes, (style.COLUMN, 2.8))


def plot_ratios(
    frame: pd.DataFrame,
    solver: str | None = None,
    baseline: str | None = None,
    cost: str | None = None,
    ax: Axes | None = None,
    *,
    labels: Mapping[str, str] | None = None,
    kind: str | None = None,
    without_doubtful: bool = False,
) -> Axes:
    """Draw one solver's cost over another's, a bar for each problem.

    Parameters
    ----------
    frame, baseline, cost, labels, without_doubtful
        As for `compare`.
    solver
        It may be left out if there is only one besides the baseline.
    ax, kind
        As for `plot_profile`. A new figure is as wide as a page.

    Returns
    -------
    Axes

    Examples
    --------
    >>> plot_ratios(frame, "cg-lbfgs-2", "lbfgsb", cost="CPU")  # doctest: +SKIP
    """
    from cgbench.reporting.charts import ratios, style

    compared = _comparison(frame, solver, baseline, cost, labels, without_doubtful)
    group, notes = _largest([g for g in compared.runs.groups if compared.duels(g)], kind)
    pair, *others = compared.duels(group)
    if others:
        choices = listing((each.solver for each in (pair, *others)), 20)
        raise CgbenchError(f"say which solver to set against {pair.baseline}: {choices}")
    names = (pair.solver, pair.baseline)
    draw = partial(ratios.draw_ratios, pair=pair, measures=[compared.cost], names=names)
    return _draw(ax, draw, f"{' / '.join(names)}: {group.problems()}", notes, (style.WIDTH, 3.5))


def plot_convergence(
    frame: pd.DataFrame,
    problem: str | None = None,
    ax: Axes | None = None,
    *,
    solvers: Names = None,
    labels: Mapping[str, str] | None = None,
) -> Axes:
    """Draw each solver's descent on one problem, against evaluations.

    Parameters
    ----------
    frame, solvers, labels
        As for `compare`.
    problem
        ``"GENROSE"`` or ``"GENROSE:N=500"``. It may be left out if `frame` has only one. Of
        several seeds, the first is drawn.
    ax
        As for `plot_profile`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> plot_convergence(frame, "WOODS")  # doctest: +SKIP
    """
    from cgbench.reporting.charts import profiles, style
    from cgbench.reporting.figures import traced_cases

    names = _listed(solvers)
    runs = _comparison(frame, names, names[:1], None, labels, False).runs
    if problem:
        cases = traced_cases(runs, problem)
    else:
        cases = list(traces(runs.only(runs.first_starts.index)))
    if len(cases) != 1:
        raise CgbenchError(
            f"name one problem, or filter the frame to it; there are traces for "
            f"{listing(cases) or 'none'}"
        )
    draw = partial(profiles.draw_convergence, runs=runs, case=cases[0])
    return _draw(ax, draw, "", [], (style.COLUMN, 2.8))


def _comparison(
    frame: pd.DataFrame,
    solvers: Names,
    baselines: Names,
    cost: str | None,
    labels: Mapping[str, str] | None,
    without_doubtful: bool,
) -> Comparison:
    chosen = (_listed(solvers), _listed(baselines))
    return Comparison.of(as_results(frame), *chosen, cost, labels or {}, without_doubtful)


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else [] if names is None else list(names)


def _record(pair: Pair, group: Group, cost: str) -> tuple[Any, ...]:
    mean = pair.mean(cost)
    return (
        *(pair.solver, pair.baseline, group.kind, group.setting, cost),
        *(pair.n_problems(pair.shared), *pair.solved(), mean.count),
        *(mean.value, *mean.interval, mean.by_family.value, *mean.by_family.interval),
        *(*pair.score(cost), int(pair.top["doubtful"].sum()), answer(pair, cost)),
    )


def _largest(groups: Sequence[Group], kind: str | None) -> tuple[Group, list[str]]:
    """The group to draw, and a note on those that are not."""
    if kind is not None and kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    fitting = [group for group in groups if kind in (None, group.kind)]
    if not fitting:
        raise CgbenchError(f"there is nothing to compare on {kind or 'any'} problems")
    drawn, *rest = sorted(fitting, key=lambda group: -len(group.runs.rows))
    if not rest:
        return drawn, []
    note = f"Not shown: {'; '.join(group.problems() for group in rest)}."
    warnings.warn(f"{note} Choose with kind=, or filter the frame.", stacklevel=3)
    return drawn, [note]


def _draw(
    ax: Axes | None,
    draw: Callable[[Axes], Key],
    title: str,
    notes: list[str],
    inches: tuple[float, float],
) -> Axes:
    from matplotlib.axes import Axes

    from cgbench.reporting.charts import style

    def drawn(axes: Axes) -> Key:
        axes.set_title(style.title_lines(title, style.inches_across(axes)), parse_math=False)
        key = draw(axes)
        return key._replace(notes=[*key.notes, *notes])

    if ax is not None:
        if not isinstance(ax, Axes):
            raise CgbenchError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
        style.key_inside(ax, drawn(ax))
        return ax
    from matplotlib import pyplot  # so that notebooks and `pyplot.show` find the figure

    figure = pyplot.figure(figsize=inches, layout="constrained")
    with style.house_style():
        axes = figure.subplots()
        style.key_below(figure, drawn(axes))
        figure.draw_without_rendering()  # ticks take their look when they are first drawn
    return axes
