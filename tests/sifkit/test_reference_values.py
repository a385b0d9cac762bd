"""The collection's files against values from real CUTEst."""

import numpy as np

import cgbench

# A file this large has a million cards in its loops.
SLOW_BYTES = 300_000


def misses(errors):
    return {column: error for column, error in errors.items() if not error <= 1e-6}


def test_table1(sif_root, table1_row, reference_errors):
    path = sif_root / "table1" / f"{table1_row['problem']}.SIF"
    problem = cgbench.load_problem(path, table1_row["params"], source="sif")
    assert not misses(reference_errors(problem, table1_row))


def test_collection(sif_root, collection_row, reference_errors, request):
    path = sif_root / "collection" / f"{collection_row['problem']}.SIF"
    if path.stat().st_size > SLOW_BYTES:
        request.getfixturevalue("slow")
    problem = cgbench.load_problem(path, collection_row["params"], source="sif")
    assert not misses(reference_errors(problem, collection_row))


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
