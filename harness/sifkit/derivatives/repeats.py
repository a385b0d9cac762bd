"""Compute a slow function of one variable once, where many elements would each compute it.

That happens in a fit, whose elements all take the same few variables, and where an element applies
one function to each of a row of neighbours. The values are the same to the last bit.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sifkit.formulas.graph import Graph, needed
from sifkit.machine.emitter import CALLS
from sifkit.machine.loops import FEWEST_STRIDED, Cells
from sifkit.machine.program import Program
from sifkit.model import Operation

SLOW = CALLS | {"div", "sqrt"}
# A function gets a table if each entry would be read this often on average.
_FEWEST_READS = 4


def tabulate(
    program: Program, operations: Sequence[Operation], outputs: Sequence[int], variables: Cells
) -> dict[int, Cells]:
    """Add loops that fill tables, and return the cells that stand for some of the operations.

    Row k of `variables` holds the cell of input k for each element.
    """
    if variables.size < FEWEST_STRIDED:
        return {}
    inputs = _slow_functions(operations, outputs, len(variables))
    # With all inputs made one, the graph gives equal functions the same position.
    graph, uses = Graph(), defaultdict(list)
    functions = graph.inline(operations, list(inputs), lambda _: graph.input(0))
    for at, function in zip(inputs, functions, strict=True):
        uses[function].append(at)
    # Functions of the same inputs share a loop, since sin x and cos x then cost one call.
    by_inputs = defaultdict(list)
    for function, positions in uses.items():
        by_inputs[tuple(sorted(inputs[at] for at in positions))].append(function)

    tables: dict[int, Cells] = {}
    for rows, functions in by_inputs.items():
        read = variables[list(rows)]
        distinct = np.unique(read)
        if read.size >= max(FEWEST_STRIDED, _FEWEST_READS * distinct.size):
            with program.loop() as loop:
                values = loop.graph.inline(
                    graph.operations, functions, [loop.read(distinct)].__getitem__
                )
                for function, value in zip(functions, values, strict=True):
                    loop.write(table := program.cells(distinct.size), value)
                    for at in uses[function]:
                        tables[at] = table[np.searchsorted(distinct, variables[inputs[at]])]
    return tables


def _slow_functions(
    operations: Sequence[Operation], outputs: Sequence[int], arity: int
) -> dict[int, int]:
    """The outermost slow operations that depend on one variable alone, each with its input."""
    # The input on which each operation depends: none, one, or two that stand for all.
    sources: list[set[int]] = []
    for name, operands, number in operations:
        own = {int(number)} if name == "input" else {k for at in operands for k in sources[at]}
        sources.append(set(sorted(own)[:2]))
    found = {
        at: min(own)
        for at, own in enumerate(sources)
        if operations[at].name in SLOW and len(own) == 1 and min(own) < arity
    }
    return {at: found[at] for at in needed(operations, outputs, found) if at in found}
