"""CG-LBFGS-1 and CG-LBFGS-2 in plain NumPy, to be read beside section 5 of the paper.

Steps and equations have the paper's numbers. Each "Departure" from the print is needed to get the
counts of Table 1: docs/method.md has the evidence. D is a dense matrix here, so keep n small. The
library takes the same steps, and adds safeguards against rounding and failed searches.

    python examples/reference.py
"""

import numpy as np
from scipy.optimize._dcsrch import DCSRCH  # SciPy's port of Moré and Thuente's search, [20]

MU, ETA, EPSILON = 1e-4, 0.9, 1e-7  # the paper gives no values for μ and η


def cg_lbfgs_1(fun, x, m=4, nr=10):
    """Yields x₁, x₂, ... `fun` returns f and g."""
    f, g = fun(x)
    k, pairs = 0, []  # Steps 1 and 2: no pairs give B = I
    while not converged(x, g):
        # Step 8. Departure: a cycle starts from the last pair, and not from γI alone.
        if k % nr == 0:
            pairs = pairs[-1:]
        # Step 3. Departure: m quasi-Newton steps, as strategy S1 says. The print has m + 1.
        if k % nr < m:
            D = scaling_matrix(pairs, x.size)  # Step 9. Departure: γ is renewed with each pair.
            g_hat = np.linalg.solve(D.T, g)
            d_hat, last_fall = -g_hat, None  # (5.35), once d is solved for below
        # Step 10. Departure: D stays that of the last quasi-Newton step, and no restart follows.
        else:
            g_hat, last_g_hat = np.linalg.solve(D.T, g), g_hat  # Step 5: (5.36)
            d_hat = shortest_residual(g_hat, last_g_hat, d_hat)  # (5.37)
        d = np.linalg.solve(D, d_hat)  # (5.38)
        alpha, f, new_g = line_search(fun, x, f, g, d, d_hat, k, last_fall)  # Steps 4 and 6
        pairs.append((alpha * d, new_g - g))  # Step 7
        x, g, last_fall, k = x + alpha * d, new_g, alpha * (g @ d), k + 1  # Step 11
        yield x


def cg_lbfgs_2(fun, x, m=3, nr=5):
    """Yields x₁, x₂, ... `fun` returns f and g."""
    f, g = fun(x)
    k, pairs = 0, []  # Step 1: no pairs give D = I
    while not converged(x, g):
        # Steps 2 and 6. Departure: β̂ = 0 means a restart. Taken literally, it gives d = 0.
        if k % nr == 0:
            D = scaling_matrix(pairs[-m:], x.size)
            g_hat = np.linalg.solve(D.T, g)
            d_hat, last_fall = -g_hat, None  # (5.41) and (5.42)
        else:
            g_hat, last_g_hat = np.linalg.solve(D.T, g), g_hat  # Step 3: (5.43)
            d_hat = shortest_residual(g_hat, last_g_hat, d_hat)  # (5.44)
        d = np.linalg.solve(D, d_hat)  # (5.45)
        alpha, f, new_g = line_search(fun, x, f, g, d, d_hat, k, last_fall)  # Step 4
        pairs.append((alpha * d, new_g - g))  # Step 5
        x, g, last_fall, k = x + alpha * d, new_g, alpha * (g @ d), k + 1  # Step 7
        yield x


def converged(x, g):
    """Section 6. Departure: the norm of g is the maximum norm."""
    return np.abs(g).max() <= EPSILON * max(1.0, np.linalg.norm(x))


def shortest_residual(g_hat, last_g_hat, last_d_hat):
    """−Nr{ĝ, −β̂d̂⁻}, where Nr is the shortest vector on the segment between the two, (1.8)."""
    beta = g_hat @ g_hat / abs((g_hat - last_g_hat) @ g_hat)  # (5.48)
    a, b = g_hat, -beta * last_d_hat
    weight = np.clip(b @ (b - a) / ((b - a) @ (b - a)), 0.0, 1.0)
    return -(weight * a + (1.0 - weight) * b)


def scaling_matrix(pairs, n):
    """D, with DᵀD = B for the pairs (s, y), oldest first."""
    if not pairs:
        return np.eye(n)
    S, Y = np.transpose(pairs, (1, 2, 0))  # (4.25)
    s, y = pairs[-1]
    gamma = y @ y / (s @ y)  # (4.17). Departure: (4.8) divides by sᵀs.
    L, G = np.tril(S.T @ Y, -1), np.diag(np.diag(S.T @ Y))  # (4.26)
    inverse_W = np.block([[gamma * S.T @ S, L], [L.T, -G]])  # (4.27)
    Q, R = np.linalg.qr(np.hstack([gamma * S, Y]), mode="complete")  # (4.28), whose Q is this Qᵀ
    order = min(n, 2 * len(pairs))  # Departure: the print has a block of order m.
    T = R[:order] @ np.linalg.solve(inverse_W, R[:order].T)  # (4.29)
    F = np.sqrt(gamma) * np.eye(n)
    F[:order, :order] = np.linalg.cholesky(gamma * np.eye(order) - T).T  # (4.31)
    return F @ Q.T  # (4.32)


def line_search(fun, x, f, g, d, d_hat, k, last_fall):
    """α for (5.39)-(5.40) and (5.46)-(5.47), and f and g there.

    Departure: the slope is bounded from above too. The paper does not give the first trial.
    """
    first = 1.0 / np.linalg.norm(d) if k == 0 else 1.0 if last_fall is None else last_fall / (g @ d)
    seen = {}

    def value(alpha):
        seen[alpha] = fun(x + alpha * d)
        return seen[alpha][0]

    search = DCSRCH(value, lambda alpha: seen[alpha][1] @ d, MU, ETA, 1e-12, 0.0, 1e20)
    alpha, _, _, outcome = search(first, phi0=f, derphi0=-(d_hat @ d_hat))
    if alpha is None:
        raise ArithmeticError(f"the line search failed: {outcome.decode()}")
    return alpha, *seen[alpha]


if __name__ == "__main__":
    from unittest.mock import Mock

    from cgbench import load_problem

    problem = load_problem("MANCINO:N=100", source="builtin")
    for algorithm, printed in [(cg_lbfgs_1, 21), (cg_lbfgs_2, 31)]:
        counted = Mock(side_effect=problem.value_and_gradient)
        steps = len(list(algorithm(counted, problem.x0)))
        print(f"{algorithm.__name__}: LIT {steps}, IF {counted.call_count}; Table 1 has {printed}")
