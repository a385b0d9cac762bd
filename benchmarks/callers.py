"""cg-lbfgs-plus in place of L-BFGS-B, inside scikit-learn and statsmodels.

    python benchmarks/callers.py [--third seen|untouched] [--match TEXT] [--each]

Each model is fitted as usual. Whenever it calls L-BFGS-B, both solvers get that same function,
start, bounds and options, and their calls of the function are counted.
"""

import argparse
import hashlib
import multiprocessing
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
from callers_fits import fits
from scipy.optimize import _lbfgsb_py, _minimize
from scipy.stats import gmean

import cglbfgs
from cgbench.running import blas

LBFGSB = _lbfgsb_py._minimize_lbfgsb  # both `minimize` and `fmin_l_bfgs_b` end here
CLEARLY = 1e-4  # f is clearly higher if it differs by this share of max(1, |f|)
STATIONS = np.linspace(0.0, 1.0, 21)[1:-1]  # where to look for a ridge between two ends


def third_of(name):
    """A digest of its name sets a third of the fits aside. They had no say in the design."""
    return "seen" if hashlib.sha256(name.encode()).digest()[0] % 3 else "untouched"


def both_solvers(rows, fun, x0, args=(), jac=None, bounds=None, callback=None, **options):
    """Stand in for L-BFGS-B, and add a row that compares the two solvers."""
    options = {key: value for key, value in options.items() if value is not np._NoValue}
    options = {key: options[key] for key in options.keys() - {"disp", "iprint"}}
    ours, peer = (
        solver(fun, np.array(x0), args, jac=jac, bounds=bounds, **options)
        for solver in (cglbfgs.cg_lbfgs_plus, LBFGSB)
    )
    gap = (ours.fun - peer.fun) / max(1.0, abs(peer.fun))
    between = (fun(ours.x + t * (peer.x - ours.x), *args) for t in STATIONS)
    rows.append(
        {
            "n": len(x0),
            "gradient": jac is not None,
            "ours": ours.nfev,
            "peer": peer.nfev,
            "status": ours.status,
            "peer_status": peer.status,
            "gap": gap,
            "higher_in_basin": gap > CLEARLY and all(f <= ours.fun for f in between),
        }
    )
    return peer


def measure(name, fit):
    """A row for each call of L-BFGS-B that `fit` makes."""
    rows = []
    stand_in = partial(both_solvers, rows)
    with (
        mock.patch.object(_minimize, "_minimize_lbfgsb", stand_in),
        mock.patch.object(_lbfgsb_py, "_minimize_lbfgsb", stand_in),
        warnings.catch_warnings(action="ignore"),
    ):
        fit()
    library, model, _ = name.split("/")
    if not rows:
        raise RuntimeError(f"{name} did not call L-BFGS-B")
    labels = {"fit": name, "library": library, "model": model, "third": third_of(name)}
    return [labels | row for row in rows]


def summary(rows, by):
    """A Markdown table with a line for each group of solves. An IF ratio is a geometric mean."""
    lines = [
        "| | Solves | IF ratio | Where f is the same | Ratio of totals | Only ours succeeds "
        "| Only the peer succeeds | Lower f | Higher f | Higher in the same basin |",
        "|---|" + "--:|" * 9,
    ]
    for labels, group in rows.groupby(by):
        ours, peer = group["status"] == 0, group["peer_status"] == 0
        ratios = group["ours"] / group["peer"]
        cells = [
            ", ".join(labels),
            len(group),
            f"{gmean(ratios):.2f}",
            f"{gmean(ratios[group['gap'].abs() <= CLEARLY]):.2f}",
            f"{group['ours'].sum() / group['peer'].sum():.2f}",
            (ours & ~peer).sum(),
            (peer & ~ours).sum(),
            (group["gap"] < -CLEARLY).sum(),
            (group["gap"] > CLEARLY).sum(),
            group["higher_in_basin"].sum(),
        ]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines) + "\n"


def solves(third, match):
    chosen = [(name, fit) for name, fit in fits() if third in (None, third_of(name))]
    return pd.DataFrame(row for name, fit in chosen if match in name for row in measure(name, fit))


def as_avx2(function, *args):
    """Call `function` in a new interpreter, whose BLAS and NumPy round as they do with AVX2."""
    if reason := blas.why_not_pinned():
        print(f"These counts may differ from those in the docs, because {reason}.\n")
    else:
        os.environ.setdefault("NPY_DISABLE_CPU_FEATURES", "X86_V4")
    os.environ.update(blas.worker_environment(pin=True))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def main(third, match, each):
    rows = as_avx2(solves, third, match)
    if rows.empty:
        raise SystemExit(f"Error: no fit has {match!r} in its name")
    rows["caller"] = rows["library"] + np.where(rows["gradient"], "", ", no gradient")
    for by in (["caller"], ["caller", "third"], ["caller", "model"]):
        print(summary(rows, by))
    lost = rows["higher_in_basin"] | ((rows["peer_status"] == 0) & (rows["status"] != 0))
    listed = rows if each else rows[lost]
    if len(listed):
        print("Each solve:" if each else "Where only the peer succeeds, or ours ends higher:")
        columns = ["fit", "third", "n", "ours", "peer", "status", "peer_status", "gap"]
        print(listed[columns].to_string(index=False, float_format="{:.1e}".format))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--third", choices=("seen", "untouched"), help="only these fits")
    parser.add_argument("--match", default="", help="only fits with this text in their names")
    parser.add_argument("--each", action="store_true", help="list every solve")
    main(**vars(parser.parse_args()))
