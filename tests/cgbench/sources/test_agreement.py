"""Every source gives one problem the same kind, fingerprint and operations."""

import numpy as np
import pytest

from cgbench import load_problem
from cgbench.errors import UnsupportedProblem
from cgbench.sources import fingerprint, sif

KINDS = {
    "ROSENBR": "unconstrained",
    "BEALE": "unconstrained",
    "HIMMELBA": "equations",
    "HIMMELBC": "equations",
    "HS36": "constrained",
    "ALLINITC": "constrained",  # with a fixed variable, and a nonlinear constraint
}


def evaluations(problem):
    """The result of each operation that it offers, as a dense array."""
    x = np.clip(
        problem.x0 + 0.1 * np.sin(np.arange(1, problem.n + 1)), problem.lower, problem.upper
    )
    v, u = np.cos(np.arange(problem.n)), np.cos(np.arange(problem.n_constraints))
    found = [problem.value(x), *problem.value_and_gradient(x)]
    for lagrangian in ((), (u, 1), (u, 0), (u, 2.5)):
        found += [problem.hessian(x, *lagrangian), problem.hessian_product(x, v, *lagrangian)]
    if problem.n_constraints:
        found += [problem.constraints(x), *problem.constraints_and_jacobian(x)]
        found += [problem.c_lower, problem.c_upper]
    if problem.kind == "equations":
        found += evaluations(problem.as_least_squares())
    return [one.toarray() if hasattr(one, "toarray") else one for one in found]


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize(
    ("source", "needs"), [("s2mpj", "with_s2mpj"), ("pycutest", "with_cutest")]
)
def test_sif_agrees_with(source, needs, name, sif_root, own_cache, request):
    request.getfixturevalue(needs)
    paths = [
        path for part in ("collection", "general") for path in sif_root.glob(f"{part}/{name}.SIF")
    ]
    if not paths:
        pytest.skip(f"CGBENCH_TEST_SIF lacks {name}")
    ours = load_problem(paths[0], source="sif")
    theirs = load_problem(name if source == "s2mpj" else paths[0], source=source)
    assert ours.kind == theirs.kind == KINDS[name]
    assert fingerprint(ours) == fingerprint(theirs)
    for found, expected in zip(evaluations(ours), evaluations(theirs), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("name", "kind"), [*KINDS.items(), ("BEALENE", "equations")])
def test_kinds_from_s2mpj(with_s2mpj, name, kind):
    assert load_problem(name, source="s2mpj").kind == kind


@pytest.mark.parametrize(("source", "needs"), [("sif", "own_cache"), ("pycutest", "with_cutest")])
def test_a_system_and_its_least_squares_form(source, needs, bowl, request):
    """The equations are (x_i − 1)² = 0, with x₁ fixed at 2."""
    request.getfixturevalue(needs)
    # The code ZN in CONSTANTS, as VANDERM1 has it, makes no objective.
    text = bowl.read_text().replace(" XN G(I)", " XE G(I)").replace(" Z  BOWL", " ZN BOWL")
    bowl.write_text(text)
    system = load_problem(bowl, {"N/2": 1}, source)
    assert (system.kind, system.n, list(system.constraints([3]))) == ("equations", 1, [1, 4])
    form = system.as_least_squares()
    f, g = form.value_and_gradient([3])
    assert (f, form.value([3]), g[0]) == (8.5, 8.5, 16)
    assert form.hessian([3])[0, 0] == form.hessian_product([3], [1])[0] == 24


def test_sif_refuses_the_variables_that_cutest_takes_for_integers(own_cache, bowl):
    bowl.write_text(bowl.read_text().replace(" X  X(I)", " X  X(I)      INTEGER"))
    assert load_problem(bowl, source="sif").kind == sif.outline(str(bowl), {}).kind == "bounded"
    bowl.write_text(bowl.read_text().replace("INTEGER", "'INTEGER'"))
    with pytest.raises(UnsupportedProblem, match="has integer variables"):
        load_problem(bowl, source="sif")
