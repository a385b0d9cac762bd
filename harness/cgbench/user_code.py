"""A user's code, solver or problem: read once, sent to workers, and named by a digest.

It comes as ``my_file.py::name`` (`FileCode`) or as an object in a script or notebook
(`PickledCode`). Either can be pickled, has a `version` that changes with the code, and gives the
object inside ``with code.loaded() as target``. Nothing runs before that.

Workers run what was read, not the disk. So a row comes from the code that its version names, even
if the file is edited during the run or a cluster's workers cannot see it.

A version must be known before any solve, to find the rows that can be reused. Hashing the modules
that loading imports (`digest_own_modules`) misses an import inside a function, so import
statements are also read from the source, or from the bytecode where there is no source.
"""

import ast
import dis
import hashlib
import inspect
import io
import pickle
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module, metadata
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from cgbench.errors import CgbenchError

CODE_SUFFIXES = (".py", ".so", ".dylib")


class FileCode:
    """The top-level `name` in a Python file. `role` is "solver" or "problem", for messages."""

    def __init__(self, file: str, name: str, role: str) -> None:
        self.name = name
        try:
            path = Path(file).expanduser().resolve()
            if not path.is_file():
                raise CgbenchError(f"{role} file {file!r} does not exist")
            self._snapshot = _Snapshot(path)
        except (OSError, RuntimeError) as error:
            raise CgbenchError(f"cannot read {role} file {file!r}: {error}") from error
        self.version = self._snapshot.version()

    @contextmanager
    def module(self) -> Iterator[ModuleType]:
        """Yield the file as a module, which is run once. The body can import its neighbours."""
        with self._snapshot.importable():
            yield import_module(self._snapshot.main)

    @contextmanager
    def loaded(self) -> Iterator[Any]:
        """The object, or None if the file has none of that name."""
        with self.module() as module:
            yield getattr(module, self.name, None)


class PickledCode:
    """An object sent by value, with the code of the modules that define `functions`.

    Those modules need not be on the workers. Others are imported there by name. `what` names the
    object in a message.
    """

    def __init__(self, target: object, functions: Iterable[object], what: str) -> None:
        try:
            self._pickled, modules = _pickle(target, map(inspect.getmodule, functions))
        except Exception as error:
            raise CgbenchError(f"{what} cannot be sent to a worker: {error}") from error
        self.version = digest(self._pickled, [module_version(name) for name in sorted(modules)])
        self._target: Any = None

    @contextmanager
    def loaded(self) -> Iterator[Any]:
        """This process's copy of the object."""
        if self._target is None:
            self._target = _Unpickler(self._pickled).load()
        yield self._target


UserCode = FileCode | PickledCode


class _Snapshot:
    """A copy of a file and of the modules beside it that it imports.

    It is also a finder and loader for `sys.meta_path`, through which Python imports those copies.
    """

    def __init__(self, file: Path) -> None:
        self.folder = file.parent
        self.main = file.stem
        if not self.main.isidentifier() or self.main in sys.stdlib_module_names:
            self.main = "cgbench_users_file"
        self.sources: dict[str, tuple[Path, bytes]] = {}
        self.elsewhere: dict[str, str | None] = {}  # the versions of the other things it imports
        self._modules: dict[str, ModuleType] = {}
        self._add(self.main, file)

    def version(self) -> str:
        """A digest of the sources, and of the versions of all else that they import."""
        sources = sorted(source for _, source in self.sources.values())
        return digest(sources, sorted(self.elsewhere.items()))

    def _add(self, name: str, file: Path) -> None:
        self.sources[name] = (file, file.read_bytes())
        try:
            tree = ast.parse(self.sources[name][1], str(file))
        except (SyntaxError, ValueError) as error:
            if name == self.main:
                raise CgbenchError(f"{file} is not valid Python: {error}") from error
            return  # an error only if it is really imported
        package = name if file.name == "__init__.py" else name.rpartition(".")[0]
        for imported in _imports(tree, package):
            parts = imported.split(".")
            for depth in range(1, len(parts) + 1):
                self._follow(parts[:depth])

    def _follow(self, parts: list[str]) -> None:
        name, stem = ".".join(parts), self.folder.joinpath(*parts)
        if name in self.sources or name in self.elsewhere or parts[0] in sys.stdlib_module_names:
            return
        for file in (stem / "__init__.py", stem.with_suffix(".py")):
            if file.is_file():
                return self._add(name, file)
        if compiled := sorted(stem.parent.glob(f"{stem.name}.*so")):
            self.elsewhere[name] = digest_files(compiled[0])
        elif len(parts) == 1:
            self.elsewhere[name] = module_version(name)

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Make these modules importable in the body only, so two files may each have a `utils`."""
        hidden = {name: sys.modules.pop(name) for name in self.sources if name in sys.modules}
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        sys.path.insert(0, str(self.folder))
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            if str(self.folder) in sys.path:
                sys.path.remove(str(self.folder))
            self._modules = {n: sys.modules.pop(n) for n in self.sources if n in sys.modules}
            sys.modules.update(hidden)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        file = self.sources[name][0]
        inside = [str(file.parent)] if file.name == "__init__.py" else None
        loader: Any = self
        return spec_from_file_location(name, file, loader=loader, submodule_search_locations=inside)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        file, source = self.sources[module.__name__]
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    """The absolute names that import statements may load, wherever in the code they stand."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.split(".")[: 1 - node.level or None] if node.level else []
            base = [part for part in (*parents, node.module) if part]
            if base:
                yield ".".join(base)
                yield from (".".join([*base, a.name]) for a in node.names if a.name != "*")


def _pickle(target: object, homes: Iterable[ModuleType | None]) -> tuple[bytes, set[str]]:
    """Return a pickle with the code of the modules `homes`, and the other modules that it needs."""
    import cloudpickle

    modules: set[str] = set()
    sets: dict[int, tuple[Any, ...]] = {}  # each is kept, so that its id stays its own

    class Recorder(cloudpickle.Pickler):
        def persistent_id(self, obj: Any) -> Any:
            """A set of strings has another order in each process, so it is stored sorted."""
            if type(obj) in (set, frozenset) and obj and all(type(item) is str for item in obj):
                return sets.setdefault(id(obj), (len(sets), type(obj), sorted(obj), obj))[:3]
            return None

        def reducer_override(self, obj: Any) -> Any:
            if isinstance(obj, ModuleType):
                modules.add(obj.__name__)
            elif inspect.isroutine(obj) or inspect.isclass(obj):
                modules.add(getattr(obj, "__module__", None) or "builtins")
            elif inspect.iscode(obj):
                steps = dis.get_instructions(obj)
                modules.update(step.argval for step in steps if step.opname == "IMPORT_NAME")
            reduced = super().reducer_override(obj)
            if inspect.isclass(obj) and isinstance(reduced, tuple):
                # cloudpickle tags a class with a random id, which would change the version.
                maker, arguments, *rest = reduced
                if maker.__name__.startswith("_make_skeleton"):
                    return (maker, (*arguments[:-2], None, arguments[-1]), *rest)
            return reduced

    registered = cloudpickle.list_registry_pickle_by_value()
    by_value = {home for home in homes if home and _own_file(home)}
    by_value = {home for home in by_value if home.__name__ not in registered}
    buffer = io.BytesIO()
    for home in by_value:
        cloudpickle.register_pickle_by_value(home)
    try:
        Recorder(buffer).dump(target)
    finally:
        for home in by_value:
            cloudpickle.unregister_pickle_by_value(home)
    top_level = {name.partition(".")[0] for name in modules}
    return buffer.getvalue(), top_level - {"__main__"} - sys.stdlib_module_names


class _Unpickler(pickle.Unpickler):
    """Reads what `_pickle` wrote. A set that was shared stays shared."""

    def __init__(self, pickled: bytes) -> None:
        super().__init__(io.BytesIO(pickled))
        self._sets: dict[int, Any] = {}

    def persistent_load(self, stored: tuple[int, type, list[str]]) -> Any:
        number, kind, items = stored
        return self._sets.setdefault(number, kind(items))


def is_installed(path: Path) -> bool:
    """Whether `path` belongs to Python or an installed package, rather than to work in progress."""
    in_stdlib = path.is_relative_to(sysconfig.get_path("stdlib"))
    return in_stdlib or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def module_version(name: str) -> str | None:
    """A top-level module's release if it is installed, else a digest of its code."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return None
    if spec is None or not spec.has_location or spec.origin is None:
        return None
    path = Path(spec.origin)
    if is_installed(path):
        return package_version(name) or package_version(_distributions().get(name, [name])[0])
    return digest_files(path.parent if spec.submodule_search_locations else path)


def digest_own_modules(modules: Iterable[ModuleType]) -> str:
    """A digest of the files of those modules that are not installed."""
    files = {file for file in map(_own_file, modules) if file and file.is_file()}
    return digest(sorted(map(digest_files, files)))


def _own_file(module: ModuleType) -> Path | None:
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(file) if isinstance(file, str) and not is_installed(Path(file)) else None


def digest(*parts: object) -> str:
    """Sixteen hex digits that depend on the `repr` of every part."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def digest_files(path: Path) -> str:
    """A digest of a file, or of the code in a folder, that does not depend on where it is."""
    files = [path]
    if path.is_dir():
        files = sorted(p for p in path.rglob("*") if p.suffix in CODE_SUFFIXES and p.is_file())
    return digest(*(hashlib.sha256(file.read_bytes()).digest() for file in files))


@cache
def package_version(name: str) -> str | None:
    """The version of an installed distribution."""
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


_distributions = cache(metadata.packages_distributions)
