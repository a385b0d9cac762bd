"""Three kinds of seeded noise: in the start, in the rounding of f and g, and in the value of f.

Each is the same on every machine, because it takes only uniform numbers, single products and
square roots.
"""

import math
import random
from dataclasses import replace
from typing import Any

import numpy as np

from cgbench.problem import Problem, Vector
from cgbench.results.identity import NOISE
from cgbench.running.counting import CountedProblem
from cgbench.running.settings import MAX_ROUNDINGS


def starting_point(problem: Problem, noise_seed: int, size: float | None = NOISE) -> Vector:
    """x0 in the box. A seed changes each entry by up to `size` of itself, or of 1 if it is 0."""
    x0 = np.clip(problem.x0, problem.lower, problem.upper)
    if noise_seed and size:
        noise = size * np.random.default_rng(noise_seed).uniform(-1, 1, problem.n)
        x0 = np.clip(x0 + noise * np.where(x0 == 0, 1, x0), problem.lower, problem.upper)
    return x0


def rounding_factor(seed: int) -> float:
    """1 + k·2⁻⁵², where the seeds take each k from 1 to 1,999 in a shuffled order."""
    draw = random.Random(0).random  # the one method whose sequence Python promises to keep
    shuffled = sorted(range(1, MAX_ROUNDINGS + 1), key=lambda _: draw())
    return 1 + math.ldexp(shuffled[seed - 1], -52)


def rounded_differently(problem: Problem, seed: int) -> Problem:
    """The problem with f and g multiplied by the seed's `rounding_factor`.

    That changes how a solver rounds. Unlike a perturbed start, it keeps the problem's symmetry.
    """
    factor, plain = rounding_factor(seed), problem.operations

    def value(x: Vector) -> float:
        return factor * plain.value(x)

    def value_and_gradient(x: Vector) -> tuple[float, Vector]:
        f, g = plain.value_and_gradient(x)
        g *= factor
        return factor * f, g

    scaled = replace(plain, value=value, value_and_gradient=value_and_gradient)
    return replace(problem, _evaluate=scaled)


class NoisyProblem(CountedProblem):
    """Gives the solver f·(1 + size·u), with a new u from [−1, 1] at each point that counts in IF.

    Derivatives, constraints and all that the harness records stay true. The sequence of u depends
    only on the problem's name and the seed, so every solver meets the same one.
    """

    def __init__(self, *arguments: Any, size: float, seed: int) -> None:
        super().__init__(*arguments)
        self._size, self._draw = size, random.Random(f"{self.problem.name} {seed}").random
        self._points, self._factor = 0, 1.0

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        f, g = super().value_and_gradient(x)
        return f * self._latest_factor(), g

    def value(self, x: Any, *args: Any) -> float:
        return super().value(x) * self._latest_factor()

    def residuals(self, x: Any, *args: Any) -> Vector:
        """The residuals, scaled so that ½‖r‖² is the noisy f."""
        return super().residuals(x) * math.sqrt(self._latest_factor())

    def _latest_factor(self) -> float:
        while self._points < len(self.tally.values):
            self._points += 1
            self._factor = 1 + self._size * (2 * self._draw() - 1)
        return self._factor
