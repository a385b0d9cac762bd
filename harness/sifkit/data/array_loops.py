"""Run many trips of a loop at once, with an array in the place of each parameter that varies.

The trips that run together are a *batch*. A batch gives exactly what the interpreter would. If one
trip reads what another has set, or any trip has a fault, it raises `Irregular` and changes nothing,
and the interpreter runs those trips one by one. Integers are held as doubles, so they cannot wrap.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sifkit.data.parameters import Name, Step
from sifkit.data.records import UNSET, Action, Symbols, last_places
from sifkit.errors import Fault
from sifkit.model import Indices, Mask, Vector
from sifkit.text.cards import Card

# The most steps in one batch. This bounds its memory.
MOST_STEPS = 1 << 21
_EXACT_BOUND = 2**53
# Stands for the action's number in a record that sets a real parameter.
_SETS_REAL = -1

# A step, with the line of its card.
Entry = tuple[int, Step]


@dataclass
class Loop:
    card: Card
    stride: str | None = None
    body: list[Entry] = field(default_factory=list)
    is_nest: bool = False
    is_regular: bool = True
    # Whether the loops inside run trip by trip where they can, so that they may carry a sum.
    steps_inside: bool = False


class Irregular(Exception):
    """These trips must run one by one."""


class TooLarge(Exception):
    """Fewer trips must run at once."""


class Done(NamedTuple):
    """The action and the symbols of each record, its value, and the steps of the inner loops."""

    numbers: Indices
    values: Vector
    inner_steps: int


def run(
    loop: Loop, trips: range, integers: dict[str, int], reals: dict[str, float], symbols: Symbols
) -> Done:
    """Run these values of the counter, and leave the parameters as the last trip would."""
    shared = _Shared(reals, symbols, loop.steps_inside, own_steps := len(trips) * len(loop.body))
    try:
        with np.errstate(all="ignore"):
            batch = _Batch(shared, np.zeros(len(trips), int), integers, reals)
            batch.run_body(loop, trips.start + trips.step * np.arange(len(trips), dtype=float))
    except (Fault, ArithmeticError, ValueError):
        raise Irregular from None
    lengths = batch.record_counts()
    numbers, values = np.empty((lengths.sum(), 3), np.int32), np.empty(lengths.sum())
    batch.lay_out(np.cumsum(lengths) - lengths, numbers, values)

    sets_real = numbers[:, 0] == _SETS_REAL
    entries = list(map(symbols.texts.__getitem__, numbers[sets_real, 1].tolist()))
    # A1 and A(I) may be the same parameter.
    written, plain = set(entries), batch.reals.written
    if not (
        written.isdisjoint([*plain, *batch.reals.inherited])
        and shared.entries_read.isdisjoint([*written, *plain])
    ):
        raise Irregular
    integers.update((name, int(value)) for name, value in batch.integers.last_values())
    reals.update((name, float(value)) for name, value in batch.reals.last_values())
    if entries:
        reals.update(zip(entries, values[sets_real].tolist(), strict=True))
        numbers, values = numbers[~sets_real], values[~sets_real]
    return Done(numbers, values, shared.steps - own_steps)


@dataclass
class _Shared:
    """What the loops of one nest have in common."""

    reals: dict[str, float]
    symbols: Symbols
    steps_inside: bool
    steps: int
    # The real parameters that were read by a name with varying indices.
    entries_read: set[str] = field(default_factory=set)


class _Values(dict[str, Any]):
    """The parameters of one kind in a loop. Trip k lies in the outer trip ``owners[k]``."""

    def __init__(self, outer: Mapping[str, Any], owners: np.ndarray) -> None:
        self._outer, self._owners = outer, owners
        self.inherited: set[str] = set()
        # Each value that the loop has set, with a mask of trips if only some have set it.
        self.written: dict[str, tuple[Any, Mask | None]] = {}

    def __missing__(self, name: str) -> Any:
        if name in self.written:
            raise Irregular
        value = self._outer[name]
        if isinstance(value, int) and abs(value) >= _EXACT_BOUND:
            raise Irregular
        self.inherited.add(name)
        self[name] = value[self._owners] if isinstance(value, np.ndarray) else value
        return self[name]

    def set(self, name: str, value: Any, trips: Mask | None = None) -> None:
        if name in self.inherited:
            raise Irregular
        self.written[name] = value, trips
        if trips is None:
            self[name] = value

    def take_from(self, inner: "_Values") -> None:
        """Give each outer trip the values that the last trip of its inner loop has set."""
        size, everywhere = self._owners.size, last_places(inner._owners, self._owners.size)
        for name, (value, trips) in inner.written.items():
            places = everywhere
            if trips is not None:
                active = np.flatnonzero(trips)
                places = np.append(active, UNSET)[last_places(inner._owners[active], size)]
            new = places != UNSET
            old, had = self.written.get(name, (0.0, np.zeros(size, bool)))
            merged = np.where(new, value[places] if isinstance(value, np.ndarray) else value, old)
            complete = had is None or (had | new).all()
            self.set(name, merged.astype(float), None if complete else had | new)

    def last_values(self) -> Iterator[tuple[str, Any]]:
        for name, (value, trips) in self.written.items():
            if trips is not None:
                value = value[trips]
            yield name, value[-1] if isinstance(value, np.ndarray) else value


class _Batch:
    """All trips of one loop in all trips of those around it. It is a `Frame`."""

    def __init__(
        self,
        shared: _Shared,
        owners: np.ndarray,
        integers: Mapping[str, Any],
        reals: Mapping[str, Any],
    ) -> None:
        self._shared, self._owners, self._size = shared, owners, owners.size
        self.integers, self.reals = _Values(integers, owners), _Values(reals, owners)
        # In the order of the cards: the four columns of a record for each trip, or an inner loop.
        self._results: list[tuple[Any, ...] | _Batch] = []
        self._symbols: dict[Name, Any] = {}

    def run_body(self, loop: Loop, counter: Vector | int) -> None:
        self.set_integer(loop.card.name2, counter)
        for _, step in loop.body:
            step(self)

    def run_loop(self, loop: Loop) -> None:
        names = (loop.card.name3, loop.card.name5, loop.stride)
        bounds = [1 if name is None else self.integers[name] for name in names]
        start, stop, stride = (np.broadcast_to(bound, self._size) for bound in bounds)
        if not stride.all():
            raise Irregular
        trips = np.maximum((stop - start) // stride + 1.0, 0)
        self._shared.steps += int(trips.sum()) * max(len(loop.body), 1)
        if self._shared.steps > MOST_STEPS:
            raise TooLarge
        is_even = not any(isinstance(bound, np.ndarray) for bound in bounds)
        if self._shared.steps_inside and is_even and trips[0] <= self._size:
            for trip in range(int(trips[0])):
                self.run_body(loop, bounds[0] + trip * bounds[2])
        elif trips.any():
            owners = np.repeat(np.arange(self._size), trips.astype(int))
            earlier = np.arange(owners.size) - (np.cumsum(trips) - trips)[owners]
            inner = _Batch(self._shared, owners, self.integers, self.reals)
            inner.run_body(loop, start[owners] + stride[owners] * earlier)
            self.integers.take_from(inner.integers)
            self.reals.take_from(inner.reals)
            self._symbols.clear()
            self._results.append(inner)

    def real(self, name: Name) -> Any:
        texts, places = self._spelt(name)
        if places is None:
            return self.reals[texts[0]]
        self._shared.entries_read.update(texts)
        return np.array([*map(self._shared.reals.__getitem__, texts)])[places]

    def set_integer(self, name: str, value: Any) -> None:
        if np.max(abs(value)) >= _EXACT_BOUND:
            raise Irregular
        # An integer has no -0.
        self.integers.set(name, value + 0)
        self._symbols = {key: s for key, s in self._symbols.items() if name not in key.indices}

    def set_real(self, name: Name, value: Any) -> None:
        if not np.isfinite(value).all():
            raise Irregular
        if any(isinstance(self.integers[index], np.ndarray) for index in name.indices):
            self._results.append((_SETS_REAL, self._symbol(name), 0, value))
        else:
            self.reals.set(self._spelt(name)[0][0], value)

    def apply(self, function: Callable[..., Any], *values: Any) -> Any:
        if not any(isinstance(value, np.ndarray) for value in values):
            return function(*values)
        lists = (np.broadcast_to(value, self._size).tolist() for value in values)
        return np.fromiter(map(function, *lists), float, self._size)

    def emit(self, number: int, action: Action) -> None:
        value = self.real(action.value) if isinstance(action.value, Name) else action.value
        self._results.append(
            (number, self._symbol(action.first), self._symbol(action.second), value)
        )

    def record_counts(self) -> np.ndarray:
        """How many records each trip gives."""
        counts = np.zeros(self._size, int)
        for result in self._results:
            counts += result.totals(self._size) if isinstance(result, _Batch) else 1
        return counts

    def totals(self, outer_size: int) -> np.ndarray:
        """How many records this loop gives in each trip of the loop around it."""
        return np.bincount(self._owners, self.record_counts(), outer_size).astype(int)

    def lay_out(self, starts: np.ndarray, numbers: Indices, values: Vector) -> None:
        """Write the records, given the position of each trip's first record."""
        for result in self._results:
            if isinstance(result, _Batch):
                counts, totals = result.record_counts(), result.totals(self._size)
                shifts = starts - (np.cumsum(totals) - totals)
                result.lay_out(np.cumsum(counts) - counts + shifts[result._owners], numbers, values)
                starts = starts + totals
            else:
                for column, entries in zip((*numbers.T, values), result, strict=True):
                    column[starts] = entries
                starts = starts + 1

    def _symbol(self, name: Name) -> Any:
        if name not in self._symbols:
            texts, places = self._spelt(name)
            symbols = self._shared.symbols.of_distinct(texts)
            self._symbols[name] = symbols[0 if places is None else places]
        return self._symbols[name]

    def _spelt(self, name: Name) -> tuple[list[str], np.ndarray | None]:
        """Return a name's distinct spellings and, if it varies, the index of each trip's own."""
        indices = [self.integers[index] for index in name.indices]
        if not any(isinstance(index, np.ndarray) for index in indices):
            return [name.stem + ",".join(map(str, indices))], None
        columns = [np.broadcast_to(index, self._size).astype(np.int64) for index in indices]
        shifted = [column - column.min() for column in columns]
        keys = np.ravel_multi_index(shifted, [int(column.max()) + 1 for column in shifted])
        firsts, places = _distinct(keys)
        form = name.stem.replace("%", "%%") + ",".join(["%d"] * len(columns))
        rows = zip(*(column[firsts].tolist() for column in columns), strict=True)
        return list(map(form.__mod__, rows)), places


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return one position of each distinct key, and each key's index among the distinct."""
    if keys.max() > MOST_STEPS or keys.max() > 8 * keys.size:
        return np.unique(keys, return_index=True, return_inverse=True)[1:]
    places = last_places(keys, keys.max() + 1)
    return places[places != UNSET], (np.cumsum(places != UNSET) - 1)[keys]
