"""Compile a function for this processor. Its machine code lasts as long as the process."""

import hashlib
import os
import threading
from functools import cache

from llvmlite import binding as llvm

from sifkit.native.ir import Value, Writer

_LOCK = threading.Lock()
# The address of each function compiled so far, by name.
_ADDRESSES: dict[str, int] = {}


def compile_function(writer: Writer, result: Value | None = None) -> int:
    """Return the address of the function. Functions with the same text share their code."""
    text = writer.text("run", result)
    name = "run" + hashlib.sha256(text.encode()).hexdigest()
    with _LOCK:
        for needed, body in writer.needed().items():
            if needed not in _ADDRESSES:
                _compile(needed, body.text(needed))
        if name not in _ADDRESSES:
            _compile(name, text.replace("@run(", f"@{name}("))
        return _ADDRESSES[name]


def _compile(name: str, text: str) -> None:
    engine, module = _engine(), llvm.parse_assembly(text)
    engine.add_module(module)
    engine.finalize_object()
    _ADDRESSES[name] = engine.get_function_address(name)
    # This frees the module, but keeps its machine code and its name.
    engine.remove_module(module)


@cache
def _engine() -> llvm.ExecutionEngine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(*_processor(), opt=2, jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


def _processor() -> tuple[str, str]:
    """Return its name and features. Numba's variables can ask for an older processor's code."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every platform
        return "", ""
