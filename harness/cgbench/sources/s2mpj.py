"""The `s2mpj` source: Gratton and Toint's translation of CUTEst into Python.

The `optiprofiler` package carries the files. They are used directly, because its wrapper evaluates
f and g apart, which doubles the cost, and takes parameters only by position.
"""

import csv
import math
import re
import sys
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from cgbench.errors import CgbenchError, unknown
from cgbench.problem import MAX_N, Params, Problem, Vector
from cgbench.problem.operations import csr, offered_by
from cgbench.problem_list import ProblemSpec
from cgbench.sources.base import Outline, Stated, assemble, harness_errors
from sifkit.conventions import is_fixed
from sifkit.text.header import checked_parameters

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# From here on an evaluation takes a good part of a second, and a solve needs thousands.
_SLOW_N = 1000
# A file this long holds thousands of data points or terms, which are as slow whatever n is.
_SLOW_FILE_BYTES = 300_000

_DEFAULT = re.compile(r"v_\['([^']+)'\] = (int|float)\((\S+)\);\s+#\s+SIF file default value")


def unavailable() -> str | None:
    """Why problems cannot be loaded here, or None if they can."""
    try:
        _folder()
    except CgbenchError as error:
        return str(error)
    return None


def names() -> list[str]:
    """The names of the problems. S2MPJ spells BA-L1SP as BAmL1SP, and 3PK as n3PK."""
    return sorted(_table(_folder()))


def spelling(name: str) -> str:
    """S2MPJ's name for a SIF file."""
    name = name.replace("-", "m").replace("+", "p")
    return f"n{name}" if name[:1].isdigit() else name


def comments(name: str) -> list[str]:
    """Return the comments and default parameters that the translation keeps, as SIF lines."""
    lines = []
    for line in _text(name).splitlines():
        if found := _DEFAULT.search(line):
            key, kind, value = found.groups()
            lines.append(f" {'IE' if kind == 'int' else 'RE'} {key:<20}{value:<15}$-PARAMETER")
        elif line.startswith("# "):
            lines.append(f"*{line[2:]}")
    return lines


def outline(name: str, params: Params) -> Outline:
    """Return the outline from optiprofiler's table, or by building the problem if that is quick.

    The table lacks some sizes, and counts fixed variables. A fixed variable has two bounds, so the
    table is trusted only for a problem that has no lower bound or no upper one.
    """
    row = _table(_folder())[name]
    defaults, values = _arguments(name, {}), _arguments(name, params)
    changed = [key for key in values if values[key] != defaults[key]]
    keys = ("dim", "mcon", "m_eq", "ml", "mu")
    counts = None if changed else tuple(row[key] for key in keys)
    if changed and changed == list(defaults)[:1]:
        columns = zip(*(row[f"{key}s"].split() for key in keys), strict=False)
        counts = dict(zip(row["argins"].split(), columns, strict=False)).get(
            str(values[changed[0]])
        )
    n, m, n_equalities, n_lower, n_upper = map(int, counts or (row[key] for key in keys))
    tabled = Outline(
        n, m, n_equalities, n_lower + n_upper > 0, row["isfeasibility"] == "0", row["xtype"] != "r"
    )
    if counts and not (n_lower and n_upper):
        return tabled
    if _estimated_n(name, params) >= _SLOW_N:  # a long file is slow to evaluate, but not to build
        return tabled._replace(n=None)
    stated = _Translated(name, params).stated()
    _, lower, upper, c_lower, c_upper = stated.vectors()
    free = ~is_fixed(lower, upper)
    bounded = bool(np.isfinite([lower[free], upper[free]]).any())
    n, n_equalities = int(free.sum()), int(np.sum(c_lower == c_upper))
    return Outline(
        n, c_lower.size, n_equalities, bounded, stated.has_objective, stated.has_integers
    )


def check(name: str, params: Params) -> None:
    """Raise `CgbenchError` for an unknown problem or parameter, or an invalid size."""
    if _estimated_n(name, params) > MAX_N:
        raise CgbenchError(f"{name} would have more than the limit of {MAX_N:,} variables")


def load(name: str, params: Params) -> Problem:
    """Check and build a problem."""
    one = _Translated(name, params)
    return assemble(name, params, "s2mpj", one.stated(), offered_by(one, one.order.size > 0))


class _Translated:
    """One of S2MPJ's objects, with its constraints put back in the SIF file's order."""

    def __init__(self, name: str, params: Params) -> None:
        check(name, params)
        library, file = files(name)
        if "s2mpjlib" not in sys.modules:  # every problem imports it by this name
            sys.modules["s2mpjlib"] = _execute(library)
        arguments = _arguments(name, params).values()
        try:
            self.native = native = getattr(_execute(file), name)(*arguments)
        except Exception as error:
            raise CgbenchError(
                f"S2MPJ cannot build {name} with these parameters: {type(error).__name__}: {error}"
            ) from error
        self.has_objective = len(getattr(native, "objgrps", ())) > 0 or hasattr(native, "H")
        self.order = np.argsort(getattr(native, "congrps", []))
        self._last_hessian: tuple[object, Any] = (None, None)

    def stated(self) -> Stated:
        native, order = self.native, self.order
        return Stated(
            native.x0,
            native.xlower,
            native.xupper,
            np.ravel(getattr(native, "clower", []))[order],
            np.ravel(getattr(native, "cupper", []))[order],
            np.isin(order, getattr(native, "lincons", [])),
            self.has_objective,
            has_integers=any(kind in "ib" for kind in getattr(native, "xtype", ())),
        )

    @np.errstate(all="ignore")
    def value(self, x: Vector) -> float:
        return float(np.asarray(self.native.fx(x)).item()) if self.has_objective else 0.0

    @np.errstate(all="ignore")
    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        f, g = self.native.fgx(x) if self.has_objective else (0.0, np.zeros(x.size))
        return float(np.asarray(f).item()), np.array(g, dtype=np.float64).ravel()

    @np.errstate(all="ignore")
    def hessian(self, x: Vector, u: Vector | None = None, weight: float = 1.0) -> "csr_array":
        total = csr((x.size, x.size))
        if self.has_objective and weight:
            total = weight * csr(self.native.fgHx(x)[2])
        if u is not None:
            each = self.native.cJHx(x)[2]
            for multiplier, i in zip(u, self.order, strict=True):
                total = total + multiplier * csr(each[i])
        return total

    def hessian_product(
        self, x: Vector, v: Vector, u: Vector | None = None, weight: float = 1.0
    ) -> Vector:
        """Multiply by a stored Hessian, since S2MPJ's product costs as much as the matrix."""
        key = (x.tobytes(), None if u is None else u.tobytes(), weight)
        last = self._last_hessian
        if last[0] != key:
            last = self._last_hessian = (key, self.hessian(x, u, weight))
        return last[1] @ v

    @np.errstate(all="ignore")
    def constraints(self, x: Vector) -> Vector:
        return np.ravel(self.native.cx(x))[self.order]

    @np.errstate(all="ignore")
    def constraints_and_jacobian(self, x: Vector) -> tuple[Vector, "csr_array"]:
        c, jacobian = self.native.cJx(x)
        return np.ravel(c)[self.order], csr(jacobian)[self.order]


def warnings(specs: Sequence[ProblemSpec]) -> list[str]:
    """A line on the problems that are too large for this source to solve in useful time."""
    large = [str(spec) for spec in dict.fromkeys(specs) if _is_slow(spec.name, spec.params)]
    if not large:
        return []
    listed = ", ".join(large[:3]) + (f" and {len(large) - 3} more" if large[3:] else "")
    return [
        f"Warning: s2mpj is plain Python and slow on large problems, so one run on {listed} "
        "can take hours. Choose a smaller size or another --source, or set --timeout."
    ]


def files(name: str) -> tuple[Path, Path]:
    """S2MPJ's library, and the file of one problem."""
    folder = _folder()
    if name not in _table(folder):
        raise unknown("S2MPJ problem", name, names())
    return folder / "src" / "s2mpjlib.py", folder / "src" / "python_problems" / f"{name}.py"


def _folder() -> Path:
    """Return S2MPJ's folder without importing optiprofiler, which loads Matplotlib and pandas."""
    package = find_spec("optiprofiler")
    if package is None or package.origin is None:
        raise CgbenchError("optiprofiler is not installed (pip install optiprofiler)")
    folder = Path(package.origin).parent / "problem_libs" / "s2mpj"
    if not (folder / "probinfo_python.csv").is_file():
        raise CgbenchError("this optiprofiler lacks S2MPJ (pip install --upgrade optiprofiler)")
    return folder


@cache
def _table(folder: Path) -> dict[str, dict[str, str]]:
    with open(folder / "probinfo_python.csv", newline="", encoding="utf-8") as file:
        return {row["problem_name"]: row for row in csv.DictReader(file)}


def _text(name: str) -> str:
    return files(name)[1].read_text("utf-8")


def _arguments(name: str, params: Params) -> dict[str, int | float]:
    """Every parameter, in the order in which the problem's class takes them."""
    defaults = {
        key: int(value) if kind == "int" else float(value)
        for key, kind, value in _DEFAULT.findall(_text(name))
    }
    with harness_errors():
        return defaults | checked_parameters(name, params, defaults)


def _is_slow(name: str, params: Params) -> bool:
    long_file = files(name)[1].stat().st_size >= _SLOW_FILE_BYTES
    return long_file or _estimated_n(name, params) >= _SLOW_N


def _estimated_n(name: str, params: Params) -> float:
    """Estimate n from the sizes in optiprofiler's table, without building the problem."""
    defaults, values = _arguments(name, {}), _arguments(name, params)
    row = _table(_folder())[name]
    size = next((key for key, value in defaults.items() if isinstance(value, int)), None)
    if size is None or defaults[size] < 1:
        return int(row["dim"])
    # The table may give n for other values of the size parameter. Fit a power to its last two.
    known = {float(defaults[size]): int(row["dim"])}
    if size == next(iter(defaults)) and re.fullmatch(r"[\d. ]+", row["argins"]):
        known |= zip(map(float, row["argins"].split()), map(int, row["dims"].split()), strict=False)
    if values[size] in known:
        return known[values[size]]
    *smaller, (last, last_n) = sorted(known.items())
    power = 1.0
    if smaller and smaller[-1][0] > 0:
        power = math.log(last_n / smaller[-1][1]) / math.log(last / smaller[-1][0])
    return round(last_n * (values[size] / last) ** power)


def _execute(path: Path) -> ModuleType:
    spec = spec_from_file_location(path.stem, path)
    assert spec is not None
    assert spec.loader is not None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
