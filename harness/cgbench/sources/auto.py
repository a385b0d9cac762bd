"""The `auto` source: each problem from the first working source that has it."""

from cgbench.sources import registry
from cgbench.sources.base import Entry
from cgbench.sources.registry import AUTO_ORDER, get_source


def unavailable() -> str | None:
    """None: the built-in problems are always there."""
    return None


def working() -> list[str]:
    """The sources that can load problems by name, best first."""
    return [name for name in AUTO_ORDER if registry.unavailable(name) is None]


def names() -> list[str]:
    """The names in every working source."""
    return sorted({name for source in working() for name in get_source(source).names()})


def catalogue() -> list[Entry]:
    """Each problem, as the best source that has it describes it."""
    best = {e.name: e for source in reversed(working()) for e in get_source(source).catalogue()}
    return [best[name] for name in sorted(best)]
