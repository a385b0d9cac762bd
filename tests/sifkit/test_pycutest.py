"""pycutest's interface, on TOUR and CUBES.

Values are checked against the formulas in those files' comments. Patterns, counts and
exceptions are those of pycutest 1.8.2 on the same files, and orders those of CUTEst 2.7.1.
"""

import pickle
import shutil
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, NonlinearConstraint, minimize
from scipy.sparse import coo_matrix

import sifkit
from sifkit import limits, pycutest

VARIABLES, CONSTRAINTS = "ABCUDEF", ["PRODUCT", "FLOOR", "RING", "SUM", "CAP"]


@pytest.fixture(autouse=True)
def folder(cache, samples, monkeypatch, tmp_path):
    for name in ("TOUR", "CUBES"):
        shutil.copy(samples[name], tmp_path)
    monkeypatch.setenv("MASTSIF", str(tmp_path))
    return tmp_path


@pytest.fixture
def tour():
    return pycutest.import_problem("TOUR")


@pytest.fixture
def cubes():
    return pycutest.import_problem("CUBES")


def by_hand(point):
    """Values, gradients and Hessians of TOUR's f and constraints, in the file's order."""
    a, b, c, _, d, e, f = point
    square, ring = d + e - 1, f + c
    values = [a + 3 * b * c + square**2, b * f - 1, a + b, ring**2, a + d - 3, e - 2]
    gradients = [
        [1, 3 * c, 3 * b, 0, 2 * square, 2 * square, 0],
        [0, f, 0, 0, 0, 0, b],
        [1, 1, 0, 0, 0, 0, 0],
        [0, 0, 2 * ring, 0, 0, 0, 2 * ring],
        [1, 0, 0, 0, 1, 0, 0],
        [0, 0, 0, 0, 0, 1, 0],
    ]
    hessians = np.zeros((6, 7, 7))
    hessians[0, [1, 2], [2, 1]], hessians[0, 4:6, 4:6] = 3, 2
    hessians[1, [1, 6], [6, 1]], hessians[3, 2::4, 2::4] = 1, 2
    return np.array(values), np.array(gradients), hessians


def same(found, expected):
    if isinstance(expected, tuple):
        for part, expected_part in zip(found, expected, strict=True):
            same(part, expected_part)
    elif type(found) is coo_matrix:
        assert_allclose(found.toarray(), np.atleast_2d(expected), atol=1e-12, strict=True)
    else:
        assert_allclose(found, expected, atol=1e-12, strict=True)


def entries(matrix):
    return " ".join(f"{i}{j}" for i, j in zip(matrix.row, matrix.col, strict=True))


@pytest.mark.parametrize(
    ("options", "variables", "constraints"),
    [
        ({}, "ABCUDEF", "PRODUCT FLOOR RING SUM CAP"),
        ({"drop_fixed_variables": False}, "ABCUDEF", "PRODUCT FLOOR RING SUM CAP"),
        ({"efirst": True}, "ABCUDEF", "SUM RING FLOOR PRODUCT CAP"),
        ({"lfirst": True}, "ABCUDEF", "CAP FLOOR SUM RING PRODUCT"),
        ({"efirst": True, "lfirst": True}, "ABCUDEF", "SUM FLOOR CAP RING PRODUCT"),
        ({"nvfirst": True, "lfirst": True}, "FBCEDUA", "CAP FLOOR SUM RING PRODUCT"),
    ],
)
def test_every_method_in_every_order(options, variables, constraints):
    problem = pycutest.import_problem("TOUR", **options)
    assert problem.varnames() == list(variables)
    assert problem.connames() == constraints.split()
    shown = variables.replace("C", "") if options.get("drop_fixed_variables", True) else variables
    columns = [VARIABLES.index(name) for name in shown]
    rows = [CONSTRAINTS.index(name) for name in constraints.split()]
    assert_array_equal(problem.x0, np.array([1, 2, 0, 3, 4, 5, 6])[columns])
    assert_array_equal(problem.bl, np.array([-1e20, -1, 2, -1e20, -1e20, -1e20, -1e20])[columns])
    assert_array_equal(problem.vartype, [2 * (name == "D") for name in shown])
    assert_array_equal(problem.v0, np.array([0, 0, 7, 0, 0])[rows])
    assert_array_equal(problem.cl, np.array([0, 0, 0, 0, -4])[rows])
    assert_array_equal(problem.cu, np.array([1e20, 1e20, 0, 0, 0])[rows])
    assert_array_equal(problem.is_eq_cons, np.isin(rows, [2, 3]))
    assert_array_equal(problem.is_linear_cons, np.isin(rows, [1, 3, 4]))

    point = np.array([0.3, -0.7, 2.0, 1.1, 1.9, -1.3, 0.4])
    values, gradients, hessians = by_hand(point)
    x, p, v = point[columns], np.cos(np.arange(problem.n)), np.sin(np.arange(1.0, 6.0))
    gradients, hessians = gradients[:, columns], hessians[:, columns][:, :, columns]
    f, g, c, jacobian = values[0], gradients[0], values[1:][rows], gradients[1:][rows]
    singles = hessians[1:][rows]
    g_lagrangian, hessian = g + v @ jacobian, hessians[0] + np.tensordot(v, singles, 1)

    same(problem.free_to_all(x), point[[VARIABLES.index(name) for name in variables]])
    same(problem.all_to_free(problem.free_to_all(x, use_zeros=True)), x)
    same(problem.objcons(x), (f, c))
    same(problem.lag(x, v), f + v @ c)
    same(problem.lag(x, v, gradient=True), (f + v @ c, g_lagrangian))
    same(problem.jprod(p, x=x), jacobian @ p)
    same(problem.jprod(v, transpose=True, x=x), v @ jacobian)
    same(problem.hprod(p, x=x, v=v), hessian @ p)
    for names in (
        "obj grad cons lagjac hess ihess gradhess",
        "sobj sgrad scons slagjac sphess isphess gradsphess",
    ):
        obj, grad, cons, lagjac, hess, ihess, gradhess = map(
            problem.__getattribute__, names.split()
        )
        same((obj(x), grad(x), cons(x)), (f, g, c))
        same((obj(x, gradient=True), cons(x, gradient=True)), ((f, g), (c, jacobian)))
        same((lagjac(x), lagjac(x, v)), ((g, jacobian), (g_lagrangian, jacobian)))
        same((hess(x, v), ihess(x)), (hessian, hessians[0]))
        same(gradhess(x, v), (g_lagrangian, jacobian, hessian))
        same(gradhess(x, v, gradient_of_lagrangian=False), (g, jacobian, hessian))
        for i in range(problem.m):
            same((cons(x, i), grad(x, i), ihess(x, i)), (c[i], jacobian[i], singles[i]))
            same(cons(x, i, gradient=True), (c[i], jacobian[i]))


def test_sizes_count_the_fixed_variable(tour):
    assert (tour.n, tour.n_free, tour.n_fixed, tour.n_full, tour.m) == (6, 6, 1, 7, 5)
    assert (tour.nnzh, tour.nnzj) == (9, 9)
    assert str(tour) == "CUTEst problem TOUR (default params) with 6 variables and 5 constraints"


def test_patterns_are_those_of_cutest_with_their_stored_zeros(tour):
    x = np.zeros(6)
    assert entries(tour.sphess(x, tour.v0)) == "11 15 33 34 43 44 51 55"
    assert entries(tour.isphess(x)) == "11 33 34 43 44"
    assert entries(tour.isphess(x, 0)) == "11 15 51 55"
    assert tour.isphess(x, 1).nnz == 0
    assert entries(tour.scons(x, gradient=True)[1]) == "10 30 01 11 33 44 05 25"
    assert entries(tour.sgrad(x)) == "00 01 03 04"
    assert tour.slagjac(x)[0].nnz == 6


def test_without_constraints(cubes):
    x, g, hessian = cubes.x0, np.array([12.0, 0, 0, 0]), np.diag([12.0, 0, 0, 0])
    absent = "v0 cl cu is_eq_cons is_linear_cons nnzj eq_cons_first linear_cons_first"
    assert {getattr(cubes, name) for name in absent.split()} == {None}
    assert {cubes.cons(x), cubes.scons(x), cubes.lag(x, None), cubes.jprod(x)} == {None}
    assert cubes.objcons(x) == (8.0, None)
    assert cubes.lagjac(x)[1] is cubes.slagjac(x)[1] is None
    same((cubes.gradhess(x), cubes.gradsphess(x)), ((g, hessian), (g, hessian)))
    same((cubes.ihess(x), cubes.isphess(x), cubes.hprod(x, x)), (hessian, hessian, hessian @ x))
    assert (cubes.sgrad(x).nnz, cubes.slagjac(x)[0].nnz, cubes.nnzh) == (1, 4, 3)
    assert [cubes.report()[key] for key in ("c", "cg", "cH")] == [None] * 3


def test_products_use_the_last_point_even_if_its_array_has_changed(tour):
    x, v, p = tour.x0 + 1, tour.v0 + 1, np.ones(6)
    hessian, jacobian = tour.hess(x, v), tour.cons(x + 1, gradient=True)[1]
    x[:], v[:] = 0, 0
    tour.objcons(x)
    same((tour.hprod(p), tour.jprod(p)), (hessian @ p, jacobian @ p))


def test_the_lagrangian_does_not_depend_on_earlier_calls(tour):
    """CUTEst's does: it takes the values of groups with a type from the last point."""
    assert tour.lag(tour.x0, tour.v0) == 77 + 7 * 64
    tour.objcons(tour.x0 + 1)
    assert tour.lag(tour.x0, tour.v0) == 77 + 7 * 64


def test_a_later_call_leaves_earlier_results_and_arguments_alone(samples):
    """On a problem this large, the loops work in the caller's arrays."""
    problem = pycutest.import_problem(samples["WAVES"])
    x = np.linspace(0.1, 0.5, problem.n)
    index = problem.connames().index("ALL")
    kept = [x, problem.grad(x), problem.scons(x, index, True)[1].data, problem.cons(x)]
    copies = [array.copy() for array in kept]
    problem.cons(x / 2, index), problem.obj(x / 2, True)
    same(problem.grad(x, index), problem.cons(x, gradient=True)[1][index])
    for array, copy in zip(kept, copies, strict=True):
        assert_array_equal(array, copy)


def test_results_and_attributes_may_be_overwritten(tour):
    x, v = tour.x0.copy(), tour.v0.copy()

    def results():
        return [tour.sphess(x, v), tour.sgrad(x), tour.sgrad(x, 0), *tour.slagjac(x)]

    before = [matrix.toarray() for matrix in results()]
    for matrix in results():
        matrix.row[:], matrix.col[:], matrix.data[:] = 0, 0, 0
    tour.x0[:], tour.bl[:], tour.v0[:] = 9, 9, 9
    same(tuple(results()), tuple(before))
    assert_array_equal(pycutest.import_problem("TOUR").x0, x)


COUNTS = {
    "obj(x)": "f",
    "sobj(x, True)": "f g",
    "grad(x)": "g",
    "objcons(x)": "f c",
    "cons(x, gradient=True)": "c cg",
    "scons(x)": "c cg",
    "lag(x, v)": "f",
    "lag(x, v, True)": "f g cg",
    "slagjac(x, v)": "g cg",
    "jprod(x)": "",
    "jprod(x, x=x)": "cg",
    "hess(x, v)": "H cH",
    "isphess(x)": "H",
    "hprod(x)": "Hprod",
    "hprod(x, x, v)": "H cH Hprod",
    "gradsphess(x, v)": "g cg H cH",
}
SINGLE_COUNTS = {
    "cons(x, 2)": "c",
    "cons(x, 0, True)": "cg",
    "scons(x, 0)": "c cg",
    "grad(x, 0)": "cg",
    "ihess(x, 0)": "cH",
}


def test_counters(tour):
    scope = {"tour": tour, "x": tour.x0, "v": tour.v0}
    for call, counted in (COUNTS | SINGLE_COUNTS).items():
        before = tour.report()
        for _ in range(tour.m if call in SINGLE_COUNTS else 1):
            assert list(tour.report().values())[:7] == list(before.values())[:7]
            eval(f"tour.{call}", scope)
        added = {key: count - before[key] for key, count in tour.report().items()}
        assert added.pop("trun") >= added.pop("tsetup") == 0
        assert tour.report() == tour.report()
        assert added == {key: int(key in counted.split()) for key in added}, call


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        ("tour.obj(v)", RuntimeError, r"x of shape \(6,\), not \(5,\)"),
        ("tour.objcons(x[:, None])", RuntimeError, "x of shape"),
        ("tour.jprod(x, True)", RuntimeError, r"p of shape \(5,\)"),
        ("tour.gradhess(x, x, False)", RuntimeError, "v of shape"),
        ("tour.cons(x, 5)", AssertionError, "5 is not one"),
        ("tour.isphess(x, -1)", AssertionError, "-1 is not one"),
        ("tour.cons(x, 1.0)", TypeError, "integer"),
        ("tour.hess(x)", AssertionError, "ihess"),
        ("tour.hprod(x, x)", AttributeError, "v is needed"),
        ("cubes.sphess(x[:4], v)", AssertionError, "must be None"),
        ("cubes.lagjac(x[:4], v)", RuntimeError, "must be None"),
        ("cubes.ihess(x[:4], 0)", AssertionError, "0 constraints"),
    ],
)
def test_a_bad_call_raises_and_counts_nothing(tour, cubes, call, error, message):
    with pytest.raises(error, match=message):
        eval(call, {"tour": tour, "cubes": cubes, "x": tour.x0, "v": tour.v0})
    assert not any(list(tour.report().values())[:7] + list(cubes.report().values())[:7])


def test_nnzh_of_a_hessian_over_the_limit(tour, monkeypatch):
    monkeypatch.setattr(limits, "HESSIAN_ENTRIES", 3)
    with pytest.raises(sifkit.SifError, match="limit"):
        _ = tour.nnzh


def test_imports_are_equal_but_independent(tour):
    other = pycutest.import_problem("TOUR")
    assert tour.obj([1, 2, 3, 4, 5, 6]) == 77.0
    assert len({tour, other}) == 1
    assert other.report()["f"] == 0
    assert tour != pycutest.import_problem("TOUR", efirst=True)
    assert tour != pycutest.import_problem("TOUR", sifParams={"W": 0.5})
    hessian = tour.sphess(tour.x0, tour.v0).toarray()
    same(pickle.loads(pickle.dumps(tour)).sphess(tour.x0, tour.v0), hessian)


@pytest.mark.parametrize(
    ("params", "options", "n"),
    [
        ({"N": np.int64(2)}, None, 2),
        ({"N": 7}, ["-force"], 7),
        (None, ["-param", "N=2", "-o", "1", "-dp"], 2),
        ({}, ["-force -param N=7"], 7),
    ],
)
def test_parameters(params, options, n):
    problem = pycutest.import_problem("CUBES", sifParams=params, sifOptions=options)
    assert (problem.n, problem.sifParams, problem.sifOptions) == (n, params, options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sifParams": {"N": 7}}, "lists N = 2, 4; for N = 7, add sifOptions"),
        ({"sifParams": {"Q": 2}}, "unknown CUBES parameter 'Q'"),
        ({"sifParams": {"N": "2"}}, "must be a finite number"),
        ({"sifOptions": ["-sp"]}, "option '-sp'"),
        ({"sifOptions": ["-st", "2"]}, "option '-st 2'"),
        ({"sifOptions": ["-param"]}, "NAME=NUMBER"),
        ({"sifOptions": "-force"}, "must be a list"),
    ],
)
def test_a_refused_import(arguments, message):
    with pytest.raises(RuntimeError, match=message):
        pycutest.import_problem("CUBES", **arguments)
    assert pycutest.all_cached_problems() == []


@pytest.mark.parametrize(
    ("function", "error"),
    [
        (pycutest.import_problem, ImportError),
        (pycutest.import_problem, RuntimeError),
        (pycutest.problem_properties, KeyError),
        (pycutest.print_available_sif_params, RuntimeError),
    ],
)
def test_an_unknown_name(function, error):
    with pytest.raises(error, match=r"did you mean .?'TOUR.*cgbench fetch"):
        function("TOUT")


def test_submodules_after_the_swap(monkeypatch, folder):
    real = {name: module for name, module in sys.modules.items() if name.startswith("pycutest.")}
    for name in real:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "pycutest", pycutest)
    try:
        from pycutest.build_interface import import_problem
        from pycutest.problem_class import CUTEstProblem
        from pycutest.sifdecode_extras import find_problems
        from pycutest.system_paths import get_cutest_path, get_mastsif_path
    finally:
        for name in [name for name in sys.modules if name.startswith("pycutest.")]:
            del sys.modules[name]
    assert isinstance(import_problem("TOUR"), CUTEstProblem)
    assert pycutest.problem_class.CUTEstProblem is CUTEstProblem
    assert (find_problems, get_mastsif_path()) == (pycutest.find_problems, str(folder))
    with pytest.raises(RuntimeError, match="uses no CUTEst"):
        get_cutest_path()


def test_the_cache_functions(cache, folder):
    pycutest.import_problem("CUBES", sifParams={"N": np.int64(2)})
    pycutest.import_problem(folder / "TOUR.SIF", destination="MINE")
    assert pycutest.all_cached_problems() == [("CUBES", {"N": 2}), ("MINE", None)]
    pycutest.clear_cache("CUBES")
    assert len(list(cache.iterdir())) == 2
    pycutest.clear_cache("CUBES", sifParams={"N": 2})
    assert pycutest.all_cached_problems() == [("MINE", None)]
    assert len(list(cache.iterdir())) == 1
    (folder / "TOUR.SIF").unlink()
    pycutest.clear_cache("MINE")
    assert pycutest.all_cached_problems() == []


def test_it_works_with_nowhere_to_cache(monkeypatch, folder, capsys):
    monkeypatch.setenv("CGBENCH_CACHE", str(folder / "TOUR.SIF"))
    assert pycutest.import_problem("TOUR", quiet=False).n == 6
    assert "TOUR.SIF" in capsys.readouterr().out
    pycutest.clear_cache("TOUR")
    assert pycutest.all_cached_problems() == []


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_properties_follow_the_file(folder, encoding):
    (folder / "CUBES.SIF").write_text((folder / "CUBES.SIF").read_text(), encoding)
    assert pycutest.problem_properties("CUBES") == {
        "objective": "other",
        "constraints": "unconstrained",
        "regular": True,
        "degree": 2,
        "origin": "modelling",
        "internal": True,
        "n": "variable",
        "m": 0,
    }
    (folder / "CUBES.SIF").write_text("* no code")
    with pytest.raises(KeyError, match="no classification"):
        pycutest.problem_properties("CUBES")
    assert pycutest.find_problems() == ["TOUR"]


@pytest.mark.parametrize(
    ("filters", "names"),
    [
        ({}, "CUBES TOUR"),
        ({"constraints": "unconstrained bound"}, "CUBES"),
        ({"constraints": ["other"], "objective": "linear other"}, "TOUR"),
        ({"origin": "academic", "regular": True}, "TOUR"),
        ({"internal": False}, "TOUR"),
        ({"degree": [0, 1]}, ""),
        ({"n": [8, 9]}, "CUBES"),
        ({"n": [7, 7], "m": [1, np.inf]}, "TOUR"),
        ({"userN": True}, "CUBES"),
        ({"userN": False}, "TOUR"),
        ({"userM": True}, ""),
    ],
)
def test_find_problems(filters, names):
    assert pycutest.find_problems(**filters) == names.split()


def test_printed_parameters(capsys):
    pycutest.print_available_sif_params("TOUR")
    assert capsys.readouterr().out.splitlines() == [
        "Parameters available for problem TOUR:",
        "W = 0.5 (float, weak) ",
        "W = 3 (float) [default]",
        "End of parameters for problem TOUR",
    ]


def test_trust_constr_solves_hs71(sif_root):
    p = pycutest.import_problem(sif_root / "general" / "HS71.SIF")
    constraints = NonlinearConstraint(
        p.cons,
        p.cl,
        np.where(p.cu < 1e20, p.cu, np.inf),
        jac=lambda x: p.scons(x, gradient=True)[1],
        hess=lambda x, v: p.sphess(x, v) - p.isphess(x),
    )
    given = {"jac": p.grad, "hess": p.isphess, "bounds": Bounds(p.bl, p.bu)}
    result = minimize(p.obj, p.x0, method="trust-constr", constraints=constraints, **given)
    assert result.fun == pytest.approx(17.0140173, abs=1e-4)
