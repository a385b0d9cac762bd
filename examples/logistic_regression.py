"""A problem of your own: logistic regression with a ridge penalty, on made-up data.

    cgbench run examples/logistic_regression.py::problem --solver cg-lbfgs-plus --solver lbfgsb

Running this file does the same from Python.
"""

import numpy as np
from scipy.special import expit

import cgbench

SAMPLES, FEATURES, PENALTY = 2000, 100, 1e-4

# Every worker runs this file, so its random numbers need a seed.
random = np.random.default_rng(0)
features = random.standard_normal((SAMPLES, FEATURES)) * np.logspace(0, -2, FEATURES)
labels = np.sign(features @ random.standard_normal(FEATURES) + random.logistic(size=SAMPLES))
signed = labels[:, None] * features


def loss(w: np.ndarray) -> float:
    return np.logaddexp(0, -(signed @ w)).mean() + PENALTY / 2 * (w @ w)


def gradient(w: np.ndarray) -> np.ndarray:
    return PENALTY * w - expit(-(signed @ w)) @ signed / SAMPLES


def hessian_product(w: np.ndarray, v: np.ndarray) -> np.ndarray:
    p = expit(signed @ w)
    return PENALTY * v + (p * (1 - p) * (signed @ v)) @ signed / SAMPLES


problem = cgbench.Problem.from_functions(
    "LOGREG", loss, np.zeros(FEATURES), jac=gradient, hessp=hessian_product
)

if __name__ == "__main__":
    frame = cgbench.run(problem, ["cg-lbfgs-plus", "lbfgsb"])
    print(frame[["problem", "solver", "status", "IF", "f"]])
