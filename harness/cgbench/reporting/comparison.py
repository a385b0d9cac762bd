"""What a reader wants compared: which solvers against which, under what names, at what cost."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.reporting import costs
from cgbench.reporting.ratios import Pair
from cgbench.reporting.runs import IMPORTED, Group, Runs, tidy
from cgbench.reporting.wording import counted, listing, printable

BASELINE = "lbfgsb"

Labels = Mapping[str, str] | Sequence[str]  # the second as SOLVER=TEXT


@dataclass(frozen=True, eq=False)
class Comparison:
    runs: Runs  # every row, or the rows of the solvers that the reader chose
    pairs: list[tuple[str, str]]  # (solver, baseline)
    asked_cost: str | None = None
    chosen: bool = False  # whether the reader asked for this comparison and no other
    any_baseline: bool = True  # whether another may stand in where the baseline cannot run

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        solvers: Sequence[str] = (),
        baselines: Sequence[str] = (),
        cost: str | None = None,
        labels: Labels = (),
        without_doubtful: bool = False,
    ) -> "Comparison":
        """Stops are doubted on the evidence of every row, whichever solvers are chosen."""
        if frame.empty:
            raise CgbenchError("the results have no rows")
        rows = tidy(frame)
        present = list(rows.sort_values("place")["solver"].unique())
        chosen, against = _present(solvers, present), _present(baselines, present)
        against = against or [_usual_baseline(present, chosen)]
        if chosen:
            places = {solver: i for i, solver in enumerate(dict.fromkeys([*chosen, *against]))}
            rows = rows[rows["solver"].isin(places)]
            rows = rows.assign(place=rows["solver"].map(places))
        if without_doubtful:
            rows = rows.assign(
                status=rows["status"].mask(rows["doubtful"], "doubtful"),
                solved=rows["solved"] & ~rows["doubtful"],
                doubtful=False,
            )
        if cost is not None:
            cost = costs.checked(cost)
            if lacking := sorted(c for c in costs.columns(cost) if rows[c].isna().all()):
                raise CgbenchError(f"the cost {cost} needs {listing(lacking)}, which no row has")
        names = _names(labels, present)
        pairs = [(names[s], names[b]) for b in against for s in chosen or present if s != b]
        runs = Runs.from_rows(rows.assign(solver=rows["solver"].map(names)))
        asked = any((solvers, baselines, cost, labels, without_doubtful))
        return cls(runs, pairs, cost, asked, any_baseline=not baselines)

    @cached_property
    def cost(self) -> str:
        return self.asked_cost or costs.usual(self.runs.rows)

    def duels(self, group: Group) -> list[Pair]:
        """The pairs with something to compare: both ran, and neither refused every problem."""
        rows = group.runs.rows
        able = set(rows["solver"][rows["status"] != "unsupported"])
        pairs = self.pairs
        if self.any_baseline and pairs and pairs[0][1] not in able:
            first, *others = [solver for solver in group.runs.solvers if solver in able] or [""]
            pairs = [(solver, first) for solver in others]
        duels = (Pair.of(group.runs, *names) for names in pairs if able.issuperset(names))
        return [pair for pair in duels if pair.shared.any()]

    def cautions(self) -> list[str]:
        rows, notes = self.runs.rows, self.runs.cautions()
        solved = rows[rows["solved"]]
        if len(unknown := solved["solver"][costs.spent(solved, self.cost).isna()]):
            notes.append(
                f"No {self.cost} is known for {counted(len(unknown), 'converged run')} of "
                f"{listing(unknown.unique())}, so ratios and profiles leave those problems out."
            )
        second_order = listing(rows["solver"][rows["nh"] > 0].unique(), 4)
        if second_order and costs.ignores_hessians(self.cost):
            notes.append(
                f"{self.cost} does not count the Hessians used by {second_order}. The cost "
                "nf+ng+nh does."
            )
        return notes


def _present(names: Iterable[str], present: Sequence[str]) -> list[str]:
    found = []
    for name in (printable(str(name)) for name in names):
        match = next((solver for solver in (name, name + IMPORTED) if solver in present), None)
        if match is None:
            raise CgbenchError(
                f"solver {name!r} is not in the results, which have {listing(present, 20)}"
            )
        found.append(match)
    return list(dict.fromkeys(found))


def _usual_baseline(present: Sequence[str], chosen: Sequence[str]) -> str:
    """L-BFGS-B, else the first solver chosen; but never the only one, if there is another."""
    return min((*chosen, *present), key=lambda solver: ([solver] == chosen, solver != BASELINE))


def _names(labels: Labels, present: Sequence[str]) -> dict[str, str]:
    """What each solver is called."""
    if isinstance(labels, Mapping):
        given = dict(labels)
    else:
        given = dict(_split(text, present) for text in labels)
    texts = {
        _present([solver], present)[0]: printable(str(t)).strip() for solver, t in given.items()
    }
    names = {solver: texts.get(solver, solver) for solver in present}
    for solver, text in texts.items():
        if not text:
            raise CgbenchError(f"the label for {solver} is empty")
        if list(names.values()).count(text) > 1:
            raise CgbenchError(f"two solvers would be called {text!r}")
    return names


def _split(text: str, present: Sequence[str]) -> tuple[str, str]:
    """SOLVER=TEXT, where either may hold an equals sign."""
    known = [*present, *(solver.removesuffix(IMPORTED) for solver in present)]
    solver = max((s for s in known if text.startswith(f"{s}=")), key=len, default=None)
    if solver is None:
        raise CgbenchError(
            f"the label {text!r} is not SOLVER=TEXT for one of {listing(present, 20)}"
        )
    return solver, text[len(solver) + 1 :]
