"""Run the sections of a file's data part, with their parameters and DO loops, into `Records`.

This module defines what a file means, one trip at a time. After a loop's first trip, `array_loops`
runs a batch of many trips at once, as long as that is sure to give the same result.
"""

from array import array
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from sifkit import limits
from sifkit.data import array_loops
from sifkit.data.array_loops import Loop
from sifkit.data.parameters import ASSIGNMENTS, Name, Names, assignment
from sifkit.data.records import Action, Records, Symbols
from sifkit.errors import Fault
from sifkit.text.cards import Card, Section

_INTEGER_BOUND = 2**63
# The fewest trips for which a batch is faster: for a plain loop, and for one with loops inside.
_FEWEST_BATCHED = 40
_FEWEST_BATCHED_NESTS = 4

# Reads a data card of one section.
Reader = Callable[[Card], Iterable[Action]]


class StepBudgetSpent(Exception):
    """The file takes more steps than the caller cares to wait for."""


class Interpreter:
    """Runs sections one after another, and counts the steps that they take. It is a `Frame`.

    `overrides` holds the values that replace the numbers of parameter cards, by line.
    """

    def __init__(self, overrides: Mapping[int, int | float], step_budget: int | None) -> None:
        self.integers: Names[int] = Names("integer parameter")
        self.reals: Names[float] = Names("real parameter")
        self.symbols = Symbols()
        self._overrides = overrides
        self._step_budget = step_budget
        self._steps = 0
        # The product of the trip counts of the loops that are now running.
        self._repeats = 1
        # The action and the two symbols of each record so far, and its value.
        self._numbers, self._values = array("i"), array("d")

    def run(self, section: Section, read: Reader) -> Records:
        actions: list[Action] = []
        loops: list[Loop] = []
        for card in section.cards:
            try:
                steps = self._read(card, loops, actions, read)
            except Fault as fault:
                fault.line = fault.line or card.line
                raise
            if loops:
                loops[-1].body += steps
            elif steps:
                self._run_steps(steps)
        if loops:
            card = loops[-1].card
            raise Fault(f"DO {card.name2} has no OD or ND in its section", card.line)
        numbers, values = np.asarray(self._numbers).reshape(-1, 3), np.asarray(self._values)
        self._numbers, self._values = array("i"), array("d")
        return Records(actions, numbers[:, 0], numbers[:, 1], numbers[:, 2], values)

    def _read(
        self, card: Card, loops: list[Loop], actions: list[Action], read: Reader
    ) -> list[array_loops.Entry]:
        """Read a card, and return the steps to add to the innermost open loop or to run now."""
        code = card.code
        if code in ASSIGNMENTS:
            return [(card.line, assignment(card, self._overrides.get(card.line)))]
        if code == "DO":
            if len(loops) == limits.LOOP_DEPTH:
                raise Fault(f"loops nest more than {limits.LOOP_DEPTH} deep")
            loops.append(Loop(card))
        elif code == "DI":
            if not loops or loops[-1].card.name2 != card.name2:
                raise Fault(f"DI {card.name2} does not follow DO {card.name2}")
            loops[-1].stride = card.name3
        elif code in ("OD", "ND"):
            # As in CUTEst, OD closes the innermost loop whatever name it gives.
            while loops:
                loop = loops.pop()
                step = (loop.card.line, partial(_run_loop, loop))
                if loops:
                    loops[-1].is_nest = True
                if code == "OD" or not loops:
                    return [step]
                loops[-1].body.append(step)
        else:
            first = len(actions)
            actions += read(card)
            own = range(first, len(actions))
            if loops:
                return [(card.line, partial(_emit, k, actions[k])) for k in own]
            for k in own:
                self.emit(k, actions[k])
        return []

    def real(self, name: Name) -> float:
        return self.reals[self._spelt(name) if name.indices else name.stem]

    def set_integer(self, name: str, value: int) -> None:
        if abs(value) >= _INTEGER_BOUND:
            raise OverflowError
        self.integers[name] = value

    def set_real(self, name: Name, value: float) -> None:
        if value - value:
            raise OverflowError
        self.reals[self._spelt(name) if name.indices else name.stem] = value

    def apply(self, function: Callable[..., Any], *values: Any) -> Any:
        return function(*values)

    def emit(self, number: int, action: Action) -> None:
        _, _, first, second, value, _ = action
        symbols, spelt = self.symbols, self._spelt
        self._numbers.extend((number, symbols[spelt(first)], symbols[spelt(second)]))
        self._values.append(self.reals[spelt(value)] if isinstance(value, Name) else value)

    def run_loop(self, loop: Loop) -> None:
        counter, start = loop.card.name2, self.integers[loop.card.name3]
        stop = self.integers[loop.card.name5]
        stride = 1 if loop.stride is None else self.integers[loop.stride]
        if stride == 0:
            raise Fault(f"DO {counter} has an increment of 0")
        trips = (stop - start) // stride + 1
        if trips <= 0:
            return
        self._charge(counter, trips, max(len(loop.body), 1))
        outer = self._repeats
        self._repeats *= trips
        # One trip is enough to reach a loop inside this one that is over a limit.
        self._run_trips(loop, range(start, start + 1))
        if self._step_budget is not None and self._steps > self._step_budget:
            raise StepBudgetSpent
        values = range(start + stride, start + trips * stride, stride)
        self._run_trips(loop, self._run_batches(loop, values))
        self._repeats = outer

    def _run_batches(self, loop: Loop, values: range) -> range:
        """Run as many of the trips as can go in batches, and give those that are left."""
        size = array_loops.MOST_STEPS // max(len(loop.body), 1)
        while loop.is_regular and (size := min(size, len(values))) >= _fewest_batched(loop):
            try:
                done = array_loops.run(loop, values[:size], self.integers, self.reals, self.symbols)
            except array_loops.TooLarge:
                size //= 4
            except array_loops.Irregular:
                # A loop with loops inside is tried once more, with those run trip by trip.
                loop.is_regular = loop.is_nest and not loop.steps_inside
                loop.steps_inside = True
            else:
                self._numbers.frombytes(done.numbers.tobytes())
                self._values.frombytes(done.values.tobytes())
                self._steps += done.inner_steps
                self._check_limits(0)
                values = values[size:]
                if self._step_budget is not None and self._steps > self._step_budget:
                    raise StepBudgetSpent
        return values

    def _run_trips(self, loop: Loop, values: range) -> None:
        integers, counter = self.integers, loop.card.name2
        for integers[counter] in values:
            self._run_steps(loop.body)

    def _run_steps(self, steps: list[array_loops.Entry]) -> None:
        line = 0
        try:
            for line, step in steps:  # noqa: B007
                step(self)
        except Fault as fault:
            fault.line = fault.line or line
            raise
        except ZeroDivisionError:
            raise Fault("division by zero", line) from None
        except OverflowError:
            raise Fault("the result is too large", line) from None
        except ValueError:
            raise Fault("the argument lies outside the domain of the function", line) from None

    def _spelt(self, name: Name) -> str:
        stem, indices = name
        if not indices:
            return stem
        at = self.integers
        if len(indices) == 1:
            return f"{stem}{at[indices[0]]}"
        if len(indices) == 2:
            return f"{stem}{at[indices[0]]},{at[indices[1]]}"
        return f"{stem}{at[indices[0]]},{at[indices[1]]},{at[indices[2]]}"

    def _charge(self, counter: str, trips: int, cards: int) -> None:
        """Refuse a loop before its first trip, if it or the nest around it is too long."""
        if trips > limits.LOOP_TRIPS:
            raise Fault(f"DO {counter} has {trips:,} trips; the limit is {limits.LOOP_TRIPS:,}")
        self._steps += trips * cards
        self._check_limits(self._repeats * trips * cards)

    def _check_limits(self, steps_of_nest: int) -> None:
        if max(self._steps, steps_of_nest) > limits.STEPS:
            raise Fault(f"the loops would run more than the limit of {limits.STEPS:,} cards")
        if len(self.symbols) + len(self.reals) > limits.NAMES:
            raise Fault(f"the file has more than the limit of {limits.NAMES:,} names")


def _fewest_batched(loop: Loop) -> int:
    return _FEWEST_BATCHED_NESTS if loop.is_nest and not loop.steps_inside else _FEWEST_BATCHED


def _emit(number: int, action: Action, frame: Any) -> None:
    frame.emit(number, action)


def _run_loop(loop: Loop, frame: Any) -> None:
    frame.run_loop(loop)
