"""The collection's files against values from real CUTEst.

A sample runs by default, and every file with CGBENCH_TEST_SLOW=1.
"""

import csv
import os
import re
from pathlib import Path

import numpy as np
import pytest

import cgbench
import sifkit

EVERY_FILE = os.environ.get("CGBENCH_TEST_SLOW") == "1"
with open(Path(__file__).parents[1] / "data" / "full-values.csv", newline="") as file:
    FULL = {row["problem"]: row for row in csv.DictReader(file)}

EXTERNAL = {"AKIVA", "CAR2", "HS68", "HS69", "HS85", "HS89", "HS91", "HS92", "JIMACK", "ORBIT2"}
EXTERNAL |= {"PARKCH", "RAYBENDS", "SARO", "SAROMM", "STRATEC"}
# These start at a feasible point, where c is rounding error and depends on the order of its sums.
FEASIBLE = {"BIGBANK", "LCH", "LINSPANH", "SMBANK", "SPANHYD"}
ROUNDING = 1e-12
# Every 25th of the small problems, and some that each show a habit of CUTEst's.
SAMPLE = {*[name for name, row in FULL.items() if int(row["n"]) + int(row["m"]) < 200][::25]}
SAMPLE |= {"BATCH", "BRATU2DT", "CATENA", "HS68", "HS71", "HS118", "SMBANK", "SYNTHES2"}
# All of Table 1 is checked at a size near 20, and these at the paper's size too.
AT_FULL_SIZE = {"BROYDN7D", "FMINSURF", "SCHMVETT", "SPARSINE", "SROSENBR", "TRIDIA", "WOODS"}


def misses(errors):
    return {column: error for column, error in errors.items() if not error <= 1e-6}


def test_table1(sif_root, table1_row, reference_errors):
    if not (EVERY_FILE or int(table1_row["n"]) < 100 or table1_row["problem"] in AT_FULL_SIZE):
        pytest.skip("not in the sample: set CGBENCH_TEST_SLOW=1")
    path = sif_root / "table1" / f"{table1_row['problem']}.SIF"
    problem = cgbench.load_problem(path, table1_row["params"], source="sif")
    assert not misses(reference_errors(problem, table1_row))


def test_collection(sif_root, collection_row, reference_errors):
    if not (EVERY_FILE or collection_row["problem"] in SAMPLE):
        pytest.skip("not in the sample: set CGBENCH_TEST_SLOW=1")
    path = sif_root / "collection" / f"{collection_row['problem']}.SIF"
    problem = cgbench.load_problem(path, collection_row["params"], source="sif")
    assert not misses(reference_errors(problem, collection_row))


def full_path(sif_root, name):
    (path,) = (p for f in ("collection", "general") if (p := sif_root / f / f"{name}.SIF").exists())
    return path


def pytest_generate_tests(metafunc):
    if "name" in metafunc.fixturenames:
        metafunc.parametrize("name", FULL if EVERY_FILE else sorted(SAMPLE))


def test_every_operation(sif_root, name, load):
    path, row = full_path(sif_root, name), FULL[name]
    summary = sifkit.summarise(path)
    assert (summary.n, summary.m) == (int(row["n"]), int(row["m"]))
    assert summary.n_equalities == int(row["n_equal"] or 0)
    if name in EXTERNAL:
        with pytest.raises(sifkit.UnsupportedFileError, match=r"SIF:\d+: .*external Fortran"):
            sifkit.load(path)
        return
    problem = load(as_cutest_reads_net4(path.read_text())) if name == "NET4" else sifkit.load(path)
    assert summary.has_objective == problem.has_objective
    errors = full_errors(problem, row)
    if name in FEASIBLE:
        assert max(float(row["c0_norm"]), np.linalg.norm(problem.c(problem.x0))) < ROUNDING
        del errors["c0_norm"], errors["c0_dot_u"]
    assert not misses(errors)


def as_cutest_reads_net4(text):
    """Seven ND cards in GROUPS close no loop, and CUTEst then reads the card before again."""
    start = text.index("\n ND", text.index("\nGROUPS")) + len("\n ND")
    stop = text.index("\n DO", start)
    repeated, count = re.subn(r"(\n.*)\n ND", r"\1\1", text[start:stop])
    assert count == 7
    return text[:start] + repeated + text[stop:]


def full_errors(problem, row):
    """The relative error in each column of a row of full-values.csv."""
    j = np.arange(1, problem.n + 1)
    weights = {"w": np.cos(j), "u": np.cos(2 * np.arange(1, problem.m + 1))}
    found = {}

    def compare(column, value, scale=0.0):
        if row.get(column, "") != "":
            expected = float(row[column])
            error = abs(value - expected) / (max(abs(expected), scale) or 1.0)
            found[column] = error if np.isfinite(error) else np.inf

    def compare_vector(prefix, vector, by):
        norm = np.linalg.norm(vector)
        compare(f"{prefix}_norm", norm)
        compare(f"{prefix}_dot_{by}", vector @ weights[by], norm)

    compare("n", problem.n)
    compare("m", problem.m)
    compare("n_integer", np.count_nonzero(problem.cutest_types))
    compare_vector("x0", problem.x0, "w")
    compare_vector("v0", problem.multipliers, "u")
    for name, bound, by in (
        ("lower", problem.lower, "w"),
        ("upper", problem.upper, "w"),
        ("cl", problem.c_lower, "u"),
        ("cu", problem.c_upper, "u"),
    ):
        compare(f"n_{name}", np.isfinite(bound).sum())
        compare_vector(name, np.where(np.isfinite(bound), bound, 0.0), by)
    for name, flags in (("equal", problem.is_equality), ("linear", problem.is_linear)):
        compare(f"n_{name}", flags.sum())
        compare_vector(name, flags.astype(float), "u")

    x = np.clip(problem.x0 + 0.1 * np.sin(j), problem.lower, problem.upper)
    w, u = weights["w"], weights["u"] if problem.m else None
    compare("f0", problem.f(problem.x0))
    f, g = problem.fg(x)
    np.testing.assert_equal(problem.f(x), f)
    compare("f1", f)
    compare_vector("g1", g, "w")
    if problem.m:
        compare_vector("c0", problem.c(problem.x0), "u")
        c, jacobian = problem.cj(x)
        compare_vector("c1", c, "u")
        compare("j1_norm", np.linalg.norm(jacobian.data))
        compare_vector("jw1", problem.jprod(x, w), "u")
        compare_vector("ju1", problem.jtprod(x, u), "w")
    compare("h1_norm", np.linalg.norm(problem.hess(x, u).data))
    compare_vector("hw1", problem.hprod(x, w, u), "w")
    return found
