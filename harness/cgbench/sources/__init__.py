"""Where problems come from.

`resolve` checks a run's problems and gives each a source, and `load_spec` builds one in the process
that will solve it. Each source is a module that follows `base.Source`.
"""

from cgbench.sources.fingerprints import fingerprint
from cgbench.sources.own import after_preflight, importable, preflight, spec_of
from cgbench.sources.resolution import (
    SOURCES,
    Resolution,
    files_identity,
    get_source,
    load_spec,
    resolve,
    source_identity,
)

__all__ = [
    "SOURCES",
    "Resolution",
    "after_preflight",
    "files_identity",
    "fingerprint",
    "get_source",
    "importable",
    "load_spec",
    "preflight",
    "resolve",
    "source_identity",
    "spec_of",
]
