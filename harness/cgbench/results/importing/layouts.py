"""Rearrange a table as papers print it into one with a row for each run.

    problem  n   A    B           problem  n  solver  status     IF
    WOODS    4   91   >1000   ▶   WOODS    4  A       converged  91
                                  WOODS    4  B       >1000      >1000

A solver may also have several columns, headed ``A iter`` and ``A time``, or by its name above
``iter`` and ``time``. A table of costs that names no solver is that of one solver.
"""

import re
from pathlib import Path

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.results.importing.cells import quoted, readings
from cgbench.results.importing.headings import column_of
from cgbench.results.importing.marks import NOT_RUN, mark_of, statuses_from_costs
from cgbench.results.importing.sheets import Sheet
from cgbench.results.schema import CONVERGED, COSTS

_OF_THE_PROBLEM = ("problem", "params", "n", "noise_seed")
_OF_A_RUN = (*COSTS, "status", "f")
# Headings over numbers that are no solver's, and first cells of rows that are no problem's.
_NOT_A_SOLVER = re.compile(
    r"\W*(|n[or]|num(ber)?|id|index|size|n?cons?|constraints|nnz\w*|n?(in)?eq|m_?[ei]"
    r"|f_?(\*|opt|min|best|star)|best|optimum|ratio\b.*|speed-?up.*|unnamed: \d+)\W*",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"\W*(totals?|sum|(\w+\.? )*(geo)?mean|average|avg|median|wins|number of .*"
    r"|(\w+ )?(solved|failed|failures))\b[^:=]*:?",
    re.IGNORECASE,
)
_OTHER_UNIT = re.compile(r"(time|cpu)[\W_]+(ms|[uµμ]s|min|h)\b", re.IGNORECASE)
# The cost that a title speaks of, and what a note calls it.
_TITLES = {
    "IF": (r"(?<!gradient )(?<!hessian )(?<!constraint )(?<!jacobian )eval", "evaluations"),
    "ng": (r"(?<!conjugate )gradient( eval|s\b)", "gradient evaluations"),
    "nh": (r"hessian( eval|s\b)", "Hessian evaluations"),
    "nc": (r"constraint eval", "constraint evaluations"),
    "nj": (r"jacobian( eval|s\b)", "Jacobian evaluations"),
    "LIT": (r"iter(ation)?s?\b(?! limit)", "iterations"),
    "CPU": (r"(cpu|seconds|(run)?times?)\b(?! limit)", "CPU seconds"),
}

Columns = dict[str, dict[str, pd.Series]]  # for each solver, its cells by column


def with_a_row_for_each_run(sheet: Sheet, path: Path, notes: list[str]) -> pd.DataFrame:
    """Return the sheet's cells with the columns problem, solver and status, if it shows them."""
    cells = sheet.cells
    if "solver" not in map(column_of, cells.columns):
        cells = _without_summaries(_with_one_header(sheet, path), path, notes)
        if set(map(column_of, cells.columns)).isdisjoint(COSTS):
            return _stacked(cells, sheet, path, notes)
        notes.append(f"{path} names no solver, so its rows are called {path.stem!r}.")
        cells = cells.assign(solver=path.stem)
    else:  # here only a row that gives no solver or no status can be a summary
        said = cells.loc[:, [column_of(heading) in ("solver", "status") for heading in cells]]
        cells = _without_summaries(cells, path, notes, said.eq("").any(axis=1))
    named = list(map(column_of, cells.columns))
    costs = cells.loc[:, [column in COSTS for column in named]]
    if "status" not in named:
        (statuses,) = statuses_from_costs([costs], path, notes)
        # With no failure at all, it is likelier that the statuses were left out by mistake.
        if statuses.ne(CONVERGED).any():
            return cells.assign(status=statuses)
    return cells


def _with_one_header(sheet: Sheet, path: Path) -> pd.DataFrame:
    """Return the cells with a header of two rows, solvers above costs, joined into one."""
    cells = sheet.cells
    header, first = list(cells.columns), list(cells.iloc[0])
    costs = [column for column in map(column_of, header) if column in COSTS]
    if all(column_of(cell) for cell in first if cell):
        upper, lower, cells = header, first, cells.iloc[1:]
    elif len(set(costs)) < len(costs) and sheet.above:
        upper, lower = (sheet.above[0] + [""] * len(header))[: len(header)], header
    else:
        upper, lower = [""] * len(header), header
    joined, solver = [], ""
    for top, bottom in zip(upper, lower, strict=True):
        solver = top or solver  # a spreadsheet writes a merged cell in its first column
        if not any(upper) or column_of(bottom) not in _OF_A_RUN:
            joined.append(bottom or top)
        elif solver and not column_of(solver):
            joined.append(f"{solver} {bottom}")
        else:
            raise CgbenchError(
                f"{path} has no solver above its first column {bottom!r}; put each solver's name "
                "over the first of its columns"
            )
    if "problem" not in map(column_of, joined) and not joined[0]:
        joined[0] = "problem"
    return cells.set_axis(joined, axis=1)


def _without_summaries(
    cells: pd.DataFrame, path: Path, notes: list[str], where: pd.Series | bool = True
) -> pd.DataFrame:
    problems = cells.loc[:, [column_of(heading) == "problem" for heading in cells.columns]]
    names = pd.Series(map(" ".join, problems.to_numpy()), cells.index, object)
    summaries = names[names.str.fullmatch(_SUMMARY) & where]
    notes += [
        f"{place} is not a row of results: {name!r:.60}." for place, name in summaries.items()
    ]
    if len(summaries) == len(cells):
        raise CgbenchError(f"{path} has a header, but no rows")
    return cells.drop(summaries.index)


def _stacked(cells: pd.DataFrame, sheet: Sheet, path: Path, notes: list[str]) -> pd.DataFrame:
    """Return each solver's columns beneath those of the solver before."""
    is_shared = [column_of(heading) in _OF_THE_PROBLEM for heading in cells.columns]
    shared, others = cells.loc[:, is_shared], cells.loc[:, [not shared for shared in is_shared]]
    if shared.columns.has_duplicates:
        raise CgbenchError(f"{path} has two columns of one name: {quoted(list(shared.columns))}")
    solvers = _by_heading(others, path, notes) or _by_guess(others, sheet, path, notes)
    used = {column.name for columns in solvers.values() for column in columns.values()}
    if unused := [heading for heading in others.columns if heading and heading not in used]:
        notes.append(f"Columns of {path} that are not used: {quoted(unused)}.")
    tables = {solver: pd.DataFrame(columns) for solver, columns in solvers.items()}
    unjudged = [solver for solver, own in tables.items() if "status" not in own]
    costs = [tables[solver].filter(COSTS) for solver in unjudged]
    statuses = dict(zip(unjudged, statuses_from_costs(costs, path, notes), strict=True))
    parts, blanks = [], 0
    for solver, own in tables.items():
        was_run = ~own.map(str.casefold).isin(NOT_RUN).all(axis=1)
        if solver in statuses:
            own["status"] = statuses[solver]
        parts.append(pd.concat([shared, own], axis=1).assign(solver=solver)[was_run])
        blanks += (~was_run).sum()
    if blanks:
        notes.append(f"In {path}, runs that are blank or n/a count as not made: {blanks} in all.")
    return pd.concat(parts).fillna("")


def _by_heading(cells: pd.DataFrame, path: Path, notes: list[str]) -> Columns:
    """Return the columns whose headings name both a solver and what they hold."""
    solvers: Columns = {}
    counted = []
    for heading, column in cells.items():
        calls = re.fullmatch(r"(.+?)[\s_]+([fgh])", heading, re.IGNORECASE)
        if calls and column.str.fullmatch(r"\W*\d*|\D*").all() and _has_costs(column):
            _add(solvers, calls[1], f"n{calls[2].lower()}", column, path)
            counted.append(heading)
        elif split := _split(heading):
            _add(solvers, *split, column, path)
    if len(counted) == sum(map(len, solvers.values())) and len(solvers) < 2:
        return {}  # with no other sign, "Method F" and "Method G" are two solvers
    if counted:
        notes.append(f"In {path}, whole numbers under {quoted(counted, 3)} are read as calls.")
    solvers = {solver: own for solver, own in solvers.items() if not set(own).isdisjoint(COSTS)}
    for heading, column in cells.items():
        if heading in solvers and "status" not in solvers[heading]:  # its bare name, over words
            solvers[heading]["status"] = column
    return solvers


def _split(heading: str) -> tuple[str, str] | None:
    """Return the solver and the column in ``IPOPT time``, ``nf_IPOPT`` or ``IPOPT (iter)``."""
    for gap in re.finditer(r"[\s_:/(\[]+", "" if column_of(heading) else heading):
        left, right = heading[: gap.start()], heading[gap.end() :]
        if left and (column := column_of(right)) in _OF_A_RUN:
            return left, str(column)
        if right and (column := column_of(left)) in COSTS:
            return right[:-1] if gap[0][-1] in "([" else right, str(column)
    return None


def _by_guess(cells: pd.DataFrame, sheet: Sheet, path: Path, notes: list[str]) -> Columns:
    """Return the columns of numbers as one cost of the solvers that head them."""
    columns = [
        column
        for heading, column in cells.items()
        if not column_of(heading) and not _NOT_A_SOLVER.fullmatch(heading) and _has_costs(column)
    ]
    # Beside one column of statuses, these would be one solver's figures and not several solvers.
    if not columns or "status" in map(column_of, cells.columns):
        raise CgbenchError(
            f"{path} has no cost; it needs one of the columns {', '.join(COSTS)}, or a column for "
            f"each solver with one number in a cell, and has {quoted(list(sheet.cells.columns))}"
        )
    if timed := [str(column.name) for column in columns if _OTHER_UNIT.search(str(column.name))]:
        raise CgbenchError(f"{path}: the times under {quoted(timed)} must be in seconds")
    cost, reason = _guess_cost(pd.concat(columns), sheet, path)
    solvers: Columns = {}
    for column in columns:
        _add(solvers, str(column.name), cost, column, path)
    notes.append(
        f"The columns {quoted(list(solvers))} of {path} are read as solvers, and their numbers as "
        f"{_TITLES[cost][1]}, {reason}. If that is wrong, put a title such as 'Iterations' on the "
        "line above the header."
    )
    return solvers


def _has_costs(column: pd.Series) -> bool:
    """Whether it has a number, or else only the commonest marks of failure."""
    marked = column.str.fullmatch(r"[-–—]+|F|fail(ed)?|>.*", case=False)
    only_failures = marked.any() and (marked | column.eq("")).all()
    return only_failures or any(map(readings, column))


def _guess_cost(cells: pd.Series, sheet: Sheet, path: Path) -> tuple[str, str]:
    """Return the cost that the numbers are taken for, and why."""
    titles = [(" ".join(line), "as the text above them says") for line in sheet.above[:3]]
    for title, reason in [*titles, (path.stem, "as the file's name says")]:
        words = re.sub(r"[\W_]+", " ", title).casefold()
        named = [
            cost for cost, (pattern, _) in _TITLES.items() if re.search(rf"\b{pattern}", words)
        ]
        if len(named) == 1:
            return named[0], reason
    numbers = (readings(cell) for cell in cells.unique() if not mark_of(cell))
    if any(found and not any(x.is_integer() for x in found.values()) for found in numbers):
        return "CPU", "since some are not whole"
    return "IF", "since all are whole"


def _add(solvers: Columns, solver: str, column: str, cells: pd.Series, path: Path) -> None:
    if solvers.setdefault(solver, {}).setdefault(column, cells) is not cells:
        raise CgbenchError(f"{path} has two columns for the {column} of {solver!r:.60}")
