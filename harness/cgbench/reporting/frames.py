"""`cgbench.compare` and the plotting functions: the commands' analysis, on a DataFrame."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from cgbench.errors import CgbenchError, unknown
from cgbench.reporting import costs, summaries
from cgbench.reporting.cases import KINDS, described, first_starts, groups, solver_names
from cgbench.reporting.cautions import on_accuracy
from cgbench.reporting.head_to_head import verdict
from cgbench.reporting.options import Options, prepare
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
    solved_at: float | None = None,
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
        Compare only these. The others' rows still count as evidence of the lowest f.
    labels
        Other names for solvers, by their name in `frame`.
    without_doubtful
        Count a doubtful stop as a failure.
    solved_at
        An accuracy τ between 0 and 1. A run then solves its problem if f falls to
        ``f_L + τ (f0 - f_L)``, where ``f_L`` is the lowest f that any solver found, and it is
        charged the cost of first getting there. By default the stopping rule decides.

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
    >>> import cgbench, pandas
    >>> frame = pandas.DataFrame(
    ...     {"problem": ["A", "A"], "solver": ["x", "y"], "status": "converged", "IF": [10, 40]}
    ... )
    >>> round(float(cgbench.compare(frame, baseline="y")["ratio"].iloc[0]), 2)
    0.25
    """
    options = Options(
        _listed(solvers), _listed(baseline), cost, labels or {}, without_doubtful, solved_at
    )
    rows, cost = _prepared(frame, options)
    aliases, records = solver_names(rows, "alias"), []
    for group in groups(rows):
        for line in summaries.head_to_head(group, options, cost).itertuples():
            mean, by_family = line.mean, line.mean.by_family
            record = [aliases[line.solver], aliases[line.baseline]]
            record += [group["kind"].iloc[0], group["setting"].iloc[0], cost]
            record += [line.problems, line.solved, line.solved_base, mean.count]
            record += [mean.value, *mean.interval, by_family.value, *by_family.interval]
            records.append([*record, *line.score, len(line.doubts), verdict(line, cost)])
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
    solved_at: float | None = None,
) -> Axes:
    """Draw Dolan and Moré's performance profile.

    Parameters
    ----------
    frame, cost
        As for `compare`.
    ax
        The Matplotlib axes to draw on. By default a new figure is made, as wide as a journal's
        column. It has no title and no footnote; what its caption should say is a warning.
    solvers, labels
        As for `compare`.
    kind
        The kind of problem, such as ``"bounded"``. One profile holds one kind under one setting.
        Of several, the largest is drawn, with a warning.
    without_doubtful, solved_at
        As for `compare`.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import cgbench, pandas
    >>> frame = pandas.DataFrame(
    ...     {"problem": ["A", "A"], "solver": ["x", "y"], "status": "converged", "IF": [10, 40]}
    ... )
    >>> cgbench.plot_profile(frame).figure.savefig("profile.pdf")
    """
    from cgbench.reporting.charts import profiles, style

    names = _listed(solvers)
    options = Options(names, names[:1], cost, labels or {}, without_doubtful, solved_at)
    rows, cost = _prepared(frame, options)
    group, notes = _largest(groups(rows), kind)
    draw = partial(profiles.draw_performance, group=group, cost=cost)
    return _draw(ax, draw, described(group), notes, (style.COLUMN, 2.8))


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
    solved_at: float | None = None,
) -> Axes:
    """Draw one solver's cost over another's, a bar for each problem.

    Parameters
    ----------
    frame
        As for `compare`.
    solver
        It may be left out if there is only one besides the baseline.
    baseline, cost
        As for `compare`.
    ax
        The Matplotlib axes to draw on. By default a new figure is made, as wide as a page.
    labels, kind, without_doubtful, solved_at
        As for `plot_profile`.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import cgbench, pandas
    >>> frame = pandas.DataFrame(
    ...     {"problem": ["A", "A"], "solver": ["x", "y"], "status": "converged", "IF": [10, 40]}
    ... )
    >>> cgbench.plot_ratios(frame, "x", "y").figure.savefig("ratios.pdf")
    """
    from cgbench.reporting.charts import ratios, style

    options = Options(
        _listed(solver), _listed(baseline), cost, labels or {}, without_doubtful, solved_at
    )
    rows, cost = _prepared(frame, options)
    group, notes = _largest([g for g in groups(rows) if summaries.duels(g, options)], kind)
    duels, shown = summaries.duels(group, options), solver_names(rows)
    (top, bottom), pairs = next(iter(duels.items()))
    if len(duels) > 1:
        choices = listing((shown[each] for each, _ in duels), 20)
        raise CgbenchError(f"say which solver to set against {shown[bottom]}: {choices}")
    names, crowded = (shown[top], shown[bottom]), ratios.is_crowded(pairs)
    draw = partial(ratios.draw_ratios, pairs=pairs, measures=[cost], names=names, crowded=crowded)
    return _draw(ax, draw, f"{' / '.join(names)}: {described(group)}", notes, (style.WIDTH, 3.5))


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
    frame
        As for `compare`.
    problem
        ``"GENROSE"`` or ``"GENROSE:N=500"``. It may be left out if `frame` has only one. Of
        several seeds, the first is drawn.
    ax, solvers, labels
        As for `plot_profile`.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import cgbench, pandas
    >>> run = {"problem": "A", "solver": "x", "status": "converged", "IF": 9, "n": 2}
    >>> frame = pandas.DataFrame([run | {"trace_IF": [1, 4, 9], "trace_f": [8.0, 0.5, 0.0]}])
    >>> cgbench.plot_convergence(frame, "A").figure.savefig("curve.pdf")
    """
    from cgbench.reporting.charts import profiles, style
    from cgbench.reporting.figures import traced_cases

    names = _listed(solvers)
    rows, _ = _prepared(frame, Options(names, names[:1], labels=labels or {}))
    if problem:
        cases = traced_cases(rows, problem)
    else:
        cases = list(first_starts(rows).query("traced")["case"].unique())
    if len(cases) != 1:
        raise CgbenchError(
            f"name one problem, or filter the frame to it; there are traces for "
            f"{listing(cases) or 'none'}"
        )
    draw = partial(profiles.draw_convergence, rows=rows, case=cases[0])
    return _draw(ax, draw, profiles.case_title(rows, cases[0]), [], (style.COLUMN, 2.8))


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else [] if names is None else list(names)


def _prepared(frame: pd.DataFrame, options: Options) -> tuple[pd.DataFrame, str]:
    """The prepared rows and their cost. What `solved_at` cannot do exactly is a warning."""
    rows = prepare(as_results(frame), options)
    cost = options.cost or costs.usual(rows)
    for note in on_accuracy(rows, cost):
        warnings.warn(note, stacklevel=3)
    return rows, cost


def _largest(every: Sequence[pd.DataFrame], kind: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The group to draw, and a note on those that are not."""
    if kind is not None and kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    fitting = [group for group in every if kind in (None, group["kind"].iloc[0])]
    if not fitting:
        raise CgbenchError(f"there is nothing to compare on {kind or 'any'} problems")
    drawn, *rest = sorted(fitting, key=len, reverse=True)
    if not rest:
        return drawn, []
    note = f"Not shown: {'; '.join(map(described, rest))}."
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

    def with_words(axes: Axes) -> Key:
        axes.set_title(style.title_lines(title, style.inches_across(axes)), parse_math=False)
        key = draw(axes)
        return key._replace(notes=[*key.notes, *notes])

    if ax is not None:
        if not isinstance(ax, Axes):
            raise CgbenchError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
        style.key_inside(ax, with_words(ax))
        return ax
    from matplotlib import pyplot  # so that notebooks and `pyplot.show` find the figure

    figure = pyplot.figure(figsize=inches, layout="constrained")
    with style.house_style():
        axes = figure.subplots()
        style.key_below(figure, with_words(axes) if inches[0] > style.WIDEST_COLUMN else draw(axes))
        if caption := figure.get_label():
            warnings.warn(f"For the caption: {caption}", stacklevel=3)
        figure.draw_without_rendering()  # ticks take their look when they are first drawn
    return axes
