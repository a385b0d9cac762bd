"""Where problems come from.

`resolve` checks a run's problems and gives each a source, and `load_spec` builds one in the process
that will solve it. Each source is a module that follows `base.Source`.
"""

from cgbench.sources.fingerprints import fingerprint
from cgbench.sources.resolution import (
    SOURCES,
    Resolution,
    get_source,
    load_spec,
    resolve,
    source_identity,
)

__all__ = [
    "SOURCES",
    "Resolution",
    "fingerprint",
    "get_source",
    "load_spec",
    "resolve",
    "source_identity",
]
