"""Made-up results, so that each test knows what the answer must be."""

import json
from datetime import UTC, datetime
from functools import partial

import pandas as pd
import pytest

from cgbench.cli._reading import _with_study
from cgbench.paper.table1 import RUN_AS, table1
from cgbench.problem import format_params
from cgbench.reporting.options import Options, prepare
from cgbench.reporting.report import report_on
from cgbench.results import studies
from cgbench.results.store import write_results

HOSTILE = [
    "<script>alert(1)</script><img src=x onerror=alert(2)>",
    r"$\frac{a}{$ & 100% #1 ^~ \input{nowhere}",
    '=HYPERLINK("x");+1',
    "_first|pipe *bold* [link](x) `code`",
    "[new\nline]\x1b[31m--",
    "@über 求解器 " + "x" * 150,
]


def make_row(problem, solver, IF, **changes):
    """A converged run that takes 1 ms in the solver and 1 ms in f for each evaluation."""
    options = dict(item.split("=") for item in solver.partition(":")[2].split(",") if "=" in item)
    row = {
        **{"problem": problem, "params": "", "n": 10, "n_bounds": 0, "source": "builtin"},
        **{"fingerprint": f"f{problem}", "solver": solver, "solver_options": json.dumps(options)},
        **{"solver_version": "1", "status": "converged", "message": "", "repeats": 1},
        **{"f0": 100.0, "gnorm0": 10.0, "xnorm0": 1.0, "tol": 1e-7, "norm": "inf"},
        **{"max_evals": 200_000, "noise_seed": 0, "processor": "abacus"},
        **{"versions": '{"numpy": "2.0"}', "finished": datetime(2025, 1, 1, tzinfo=UTC)},
    }
    if IF is not None:
        row |= {"IF": IF, "LIT": IF // 2, "CPU": IF * 2e-3, "CPU_eval": IF * 1e-3}
        row |= {"f": 0.0, "gnorm": 1e-8, "xnorm": 1.0}
        row |= {"trace_IF": [1, max(1, IF // 2), IF], "trace_f": [100.0, 1.0, 0.0]}
    return row | changes


def make_paper_rows(scale=None, study=studies.TABLE1):
    """The experiment with the paper's own counts, each solver's times its `scale`.

    CG takes three times what CG-LBFGS-2 does. L-BFGS-B with m = 5 takes one evaluation fewer than
    with m = 3, but 550 on CHAINWOO, and the control takes the same.
    """
    rows = []
    for spec in table1():
        size = {"params": format_params(spec.params), "n": spec.n, "study": study}
        counts = {solver: figures.IF for solver, figures in spec.paper.items()}
        counts["lbfgsb"] = counts["lbfgsb"] - 1 if spec.paper["lbfgsb"].converged else 550
        counts |= {"cg": 3 * counts["cg-lbfgs-2"], "lbfgs": counts["lbfgsb"]}
        for solver, count in counts.items():
            row = make_row(spec.name, solver, round(count * (scale or {}).get(solver, 1)), **size)
            if figures := spec.paper.get(solver):
                row |= {"paper_IF": figures.IF, "paper_CPU": figures.CPU}
                row["paper_converged"] = figures.converged
            rows.append(row)
    return rows


def vary(row, options="", factor=1.0, **changes):
    """The same problem under other options or conditions, at `factor` times the cost."""
    solver = f"{row['solver']}:{options}" if options else row["solver"]
    same = {"params": row["params"], "n": row["n"]}
    return make_row(row["problem"], solver, round(row["IF"] * factor), **same | changes)


def make_sweep_rows():
    """The experiment with all four studies. Our CG-LBFGS-2 counts are 1.3 times the paper's."""
    base = make_paper_rows({"cg-lbfgs-2": 1.3, RUN_AS["cg-lbfgs-2"]: 1.3}, studies.BASE)
    size, grid, reading, noise = (
        partial(vary, study=study)
        for study in (studies.SIZE, studies.GRID, studies.READING, studies.ROUNDING)
    )
    rows = list(base)
    for row in base:
        if row["solver"] not in ("lbfgs", *RUN_AS.values()):
            rows += [size(row, params=f"N={n}", n=n, fingerprint=f"size{n}") for n in (20, 50)]
        if row["solver"] in ("cg-lbfgs-1", "cg-lbfgs-2"):
            rows += [grid(row, "m=8,nr=20", 0.5), grid(row, "m=2", 2), grid(row, "nr=20", 1.1)]
            rows += [
                reading(row, "eta=0.5", 3),
                reading(row, "mu=0.001"),
                reading(row, factor=2, norm="2"),
            ]
        if row["solver"] in RUN_AS.values():
            low = 0.95 if row["problem"] in ("VAREIGVL", "POWELLSG") else 0.7
            factors = (1, 1, 1) if row["solver"] == "lbfgsb:m=3" else (low, 1.1, 1.2)
            rows += [noise(row, factor=f, rounding_seed=k) for k, f in enumerate(factors, 1)]
    return rows


@pytest.fixture(scope="session")
def row():
    return make_row


@pytest.fixture(scope="session")
def paper_rows():
    return make_paper_rows


@pytest.fixture(scope="session")
def variant():
    return vary


@pytest.fixture(scope="session")
def sweep_rows():
    return make_sweep_rows()


@pytest.fixture(scope="session")
def hostile_rows():
    """Each name serves as a problem, and half of them as solvers."""
    rows = [
        make_row(problem, solver, 10 + i + j, f=float(i * j))
        for i, problem in enumerate(HOSTILE)
        for j, solver in enumerate(HOSTILE[:4])
    ]
    rows[-1] |= {"status": "error", "message": HOSTILE[0], "processor": HOSTILE[0]}
    return rows


@pytest.fixture(scope="session")
def subject():
    """A function from rows and options to their report."""
    return lambda rows, *chosen, **options: _with_study(
        report_on(pd.DataFrame(rows), Options(*chosen, **options))
    )


@pytest.fixture(scope="session")
def prepared():
    """A function from rows and options to the judged and labelled frame."""
    return lambda rows, *chosen, **options: prepare(pd.DataFrame(rows), Options(*chosen, **options))


@pytest.fixture(scope="session")
def saved():
    """A function that writes rows to a results file, and returns its path."""

    def save(rows, path):
        write_results(pd.DataFrame(rows), path)
        return path

    return save
