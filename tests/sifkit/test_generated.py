"""On generated problems, values agree with NumPy, derivatives with differences, and products with
matrices.

The sizes straddle those at which a loop gets vector code, and the patterns mix regular stretches
with random ones. Most types have no G or H cards, so their derivatives are sifkit's own.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

# Each type: its variables, its cards, and its value from those variables and the parameter P.
ELEMENTS = {
    "CUBE": ("A", "F|||P*A**3;G|A||3*P*A*A;H|A|A|6*P*A", lambda a, p: p * a**3),
    "TIMES": ("AB", "F|||A*B;G|A||B;G|B||A;H|B|A|1.0", lambda a, b, p: a * b),
    "NOH": ("AB", "F|||A*A*B;G|A||2*A*B;G|B||A*A", lambda a, b, p: a * a * b),
    "WAVE": ("AB", "F|||SIN(A)*EXP(P*B)", lambda a, b, p: np.sin(a) * np.exp(p * b)),
    "RATIO": ("ABC", "F|||A*B/(2+C*C)", lambda a, b, c, p: a * b / (2 + c * c)),
    "INNER": (
        "ABC",
        "R|U|A|1.0|B|-2.0;R|V|B|0.5|C|1.0;F|||U*V*V;G|U||V*V;G|V||2*U*V;H|U|V|2*V;H|V|V|2*U",
        lambda a, b, c, p: (a - 2 * b) * (b / 2 + c) ** 2,
    ),
    "BARE": (
        "ABC",
        "R|U|A|1.0|B|-2.0;R|V|C|1.0;F|||U*V*A",
        lambda a, b, c, p: (a - 2 * b) * c * a,
    ),
}
GROUPS = {
    "": ("", lambda t, p: t),
    "SQUARE": ("F|||T*T;G|||2*T;H|||2.0", lambda t, p: t * t),
    "SOFT": ("F|||SQRT(P+T*T)", lambda t, p: np.sqrt(p + t * t)),
    "LINE": ("F|||P*T", lambda t, p: p * t),
}
STEP = 1e-5


class Generated:
    """The cards of a random problem, and its functions written out in NumPy."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.n = n = int(rng.choice([1, 3, 9, 70, 200, 330]))
        self.fixed = {j: self.number() for j in np.flatnonzero(rng.random(n) < 0.1 * (seed % 2))}
        self.elements, self.groups = [], []
        for _ in range(rng.integers(1, 4)):
            self.add_family()

    def number(self):
        return round(float(self.rng.uniform(0.2, 1.5)), 2)

    def add_family(self):
        rng, n = self.rng, self.n
        sense, kind = rng.choice(list("NNELG")), rng.choice(list(GROUPS))
        regular, same = rng.random(2) < 0.6
        types = rng.choice(list(ELEMENTS), rng.integers(0, 3))
        linear = int(rng.integers(0, 4))
        rules = rng.integers([0, 0], [3, n], (linear + 3 * len(types), 2))
        constant = self.number()

        def number():
            return constant if same else self.number()

        # Either a group for each trip, or a few long ones.
        groups = [self.new_group(sense, kind, number) for _ in range(rng.choice([n, n, 1, 3]))]
        for i in range(n):
            own = (rules[:, 0] * i + rules[:, 1]) % n if regular else rng.integers(0, n, len(rules))
            group = groups[i % len(groups)]
            group["linear"] += [(j, number()) for j in own[:linear]]
            for k, name in enumerate(types):
                variables = own[linear + 3 * k :][: len(ELEMENTS[name][0])]
                self.elements.append((name, variables, number()))
                shared = rng.integers(len(self.elements)) if not regular and i % 5 == 4 else None
                used = len(self.elements) - 1 if shared is None else shared
                group["elements"].append((used, number()))

    def new_group(self, sense, kind, number):
        numbers = {"constant": number(), "scale": 2.0 ** self.rng.integers(2), "p": number()}
        self.groups.append({"sense": sense, "kind": kind, "linear": [], "elements": [], **numbers})
        return self.groups[-1]

    def text(self):
        groups = [(f"G{i}", group) for i, group in enumerate(self.groups)]
        lines = ["NAME", "VARIABLES", *(f"|X{j}" for j in range(self.n)), "GROUPS"]
        for name, group in groups:
            lines.append(f"{group['sense']}|{name}|'SCALE'|{group['scale']}")
            lines += [f"{group['sense']}|{name}|X{j}|{weight}" for j, weight in group["linear"]]
        lines += ["CONSTANTS", *(f"|C|{name}|{group['constant']}" for name, group in groups)]
        lines += ["BOUNDS", *(f"FX|B|X{j}|{value}" for j, value in self.fixed.items())]
        lines.append("ELEMENT TYPE")
        for name, (variables, cards, _) in ELEMENTS.items():
            lines += [*(f"EV|{name}|{variable}" for variable in variables), f"EP|{name}|P"]
            lines += [f"IV|{name}|U||V"] if cards.startswith("R|") else []
        lines.append("ELEMENT USES")
        for k, (name, variables, p) in enumerate(self.elements):
            lines += [f"T|E{k}|{name}", f"P|E{k}|P|{p}"]
            lines += [f"V|E{k}|{a}||X{j}" for a, j in zip("ABC", variables, strict=False)]
        lines += ["GROUP TYPE", *(f"GV|{name}|T;GP|{name}|P" for name in GROUPS if name)]
        lines.append("GROUP USES")
        for name, group in groups:
            lines += [f"T|{name}|{group['kind']};P|{name}|P|{group['p']}"] if group["kind"] else []
            lines += [f"E|{name}|E{k}|{weight}" for k, weight in group["elements"]]
        lines += ["ENDATA;ELEMENTS;INDIVIDUALS", *(f"T|{k};{v[1]}" for k, v in ELEMENTS.items())]
        lines += ["ENDATA;GROUPS;INDIVIDUALS", *(f"T|{k};{v[0]}" for k, v in GROUPS.items() if k)]
        return "\n".join([*lines, "ENDATA"])

    def values(self, free):
        x = np.empty(self.n)
        x[list(self.fixed)] = list(self.fixed.values())
        x[[j for j in range(self.n) if j not in self.fixed]] = free
        elements = [ELEMENTS[name][2](*x[variables], p) for name, variables, p in self.elements]
        f, c = 0.0, []
        for group in self.groups:
            t = sum(weight * x[j] for j, weight in group["linear"]) - group["constant"]
            t += sum(weight * elements[k] for k, weight in group["elements"])
            value = GROUPS[group["kind"]][1](t, group["p"]) / group["scale"]
            if group["sense"] == "N":
                f += value
            else:
                c.append(value)
        return f, np.array(c)


def assert_close(found, expected, tolerance=1e-11):
    assert np.shape(found) == np.shape(expected)
    assert_allclose(found, expected, rtol=0, atol=tolerance * (1 + np.abs(expected).max(initial=0)))


def check(seed, cards, load):
    generated = Generated(seed)
    problem, rng = load(cards(generated.text())), generated.rng
    # A first point shows any state that one call leaves for the next.
    for x in rng.uniform(-1, 1, (2, problem.n)):
        v, y = rng.normal(size=problem.n), rng.normal(size=problem.m)

        def difference(function, x=x, v=v):
            return (function(x + STEP * v) - function(x - STEP * v)) / (2 * STEP)

        (f, g), (c, jacobian) = problem.fg(x), problem.cj(x)
        for found, expected in zip((f, c), generated.values(x), strict=True):
            assert_close(found, expected)
        assert problem.f(x) == f
        assert_array_equal(problem.c(x), c)

        assert_close(g @ v, difference(problem.f), 1e-6 * (1 + abs(f)))
        assert_close(jacobian @ v, difference(problem.c), 1e-6)
        assert_close(problem.jprod(x, v), jacobian @ v)
        assert_close(problem.jtprod(x, y), jacobian.T @ y)

        hessian = problem.hess(x, y, objective=0.5)
        change = difference(lambda at, y=y: problem.fg(at)[1] / 2 + problem.jtprod(at, y))
        assert_close(hessian @ v, change, 1e-6)
        assert_close(problem.hprod(x, v, y, objective=0.5), hessian @ v)
        assert_array_equal(hessian.toarray(), hessian.toarray().T)
        of_f, of_c = problem.hess(x), problem.hess(x, y, objective=0)
        assert_close((of_f / 2 + of_c).toarray(), hessian.toarray())
        assert_close(problem.hprod(x, v), of_f @ v)
        for matrix in (jacobian, hessian):
            matrix.check_format(full_check=True)

        for i in {0, problem.m // 2} if problem.m else ():
            value, gradient = problem.constraint(i, x)
            assert_close(value, c[i])
            assert_close(gradient.toarray(), jacobian[[i]].toarray())
            expected = problem.hess(x, np.arange(problem.m) == i, objective=0)
            assert_close(problem.constraint_hess(i, x).toarray(), expected.toarray())


@pytest.mark.parametrize("seed", range(10))
def test_all_operations_agree(seed, cards, load):
    check(seed, cards, load)


def test_on_many_more_problems(slow, cards, load):
    for seed in range(10, 150):
        check(seed, cards, load)
