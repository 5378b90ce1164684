"""Machine code: keeping it on the disk, and loading it.

numba's own cache holds pickles, misses a change in a function of another file, and takes a second to open.
"""

import contextlib
import ctypes
import functools
import hashlib
import os
import sys
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from heliocube._util.kernels.references import fingerprint

MachineCode = Callable[..., object]

NOTICE = "Compiling for this processor. It takes some seconds, and later runs do without."
# Processes that compile within so many seconds of each other say so once.
_ONE_RUN, _MARKER = 60, "compiling"
_HERE = Path(__file__).parent
_lock = threading.RLock()


def machine_code(name: str, function: Callable[..., None], kinds: Sequence[str]) -> MachineCode:
    """It runs without the interpreter's lock.

    A kind is NumPy's letter for a type. It follows a star for a pointer, and the number of dimensions for an array.
    """
    with _lock:
        symbol = f"{name.strip('_<>')}_{fingerprint(function, list(kinds), _compiler())}"
        if not _engine().get_function_address(symbol):
            _load(_stored(symbol) or _store(symbol, _compile(function, kinds, symbol)))
        address = _engine().get_function_address(symbol)
    call = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, *c_types(kinds))(address)
    # numba's functions first take the places for a result and an exception. Ours have neither.
    unused = ctypes.create_string_buffer(16)
    return functools.partial(call, unused, unused)


def c_types(kinds: Sequence[str]) -> list[Any]:
    found: list[Any] = []
    address, whole = ctypes.c_void_p, ctypes.c_int64
    for kind in kinds:
        if kind[0].isdigit():
            found += address, address, whole, whole, address, *[whole] * 2 * int(kind[0])
        else:
            found.append({"*": address, "q": whole, "f": ctypes.c_float, "B": ctypes.c_uint8}[kind[0]])
    return found


def folders() -> list[Path]:
    """Where machine code is looked for. It is stored in the first that can be written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "heliocube")]
    found = [_HERE / "__pycache__"]
    with contextlib.suppress(RuntimeError):  # a container's user may have no home
        users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        found.append(Path(users, "heliocube"))
    return found


def _stored(symbol: str) -> bytes | None:
    """A file begins with the checksum of the rest, since damaged code would crash the process."""
    for folder in folders():
        with contextlib.suppress(OSError):
            content = (folder / f"{symbol}.bin").read_bytes()
            if content[:32] == hashlib.sha256(content[32:]).digest():
                return content[32:]
    return None


def _store(symbol: str, code: bytes) -> bytes:
    _write(f"{symbol}.bin", hashlib.sha256(code).digest() + code)
    return code


def _write(name: str, content: bytes) -> None:
    """In one step, since many workers may start at once. With nowhere to write, each process compiles for itself."""
    for folder in folders():
        partial = folder / f"{uuid.uuid4().hex}.partial"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(content)
            partial.replace(folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                partial.unlink()
        else:
            return


def _compile(function: Callable[..., None], kinds: Sequence[str], symbol: str) -> bytes:
    _announce()
    from heliocube._util.kernels.compiling import object_code

    return object_code(function, kinds, len(c_types(kinds)), symbol, target_machine())


@functools.cache
def _announce() -> None:
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            for old in folder.glob(_MARKER):
                if time.time() - old.stat().st_mtime > _ONE_RUN:
                    old.unlink(missing_ok=True)
            try:
                (folder / _MARKER).touch(exist_ok=False)
            except FileExistsError:
                return
            break
    print(NOTICE, file=sys.stderr, flush=True)


def _load(code: bytes) -> None:
    from llvmlite import binding

    _engine().add_object_file(binding.ObjectFileRef.from_data(code))
    _engine().finalize_object()


@functools.cache
def _compiler() -> list[object]:
    """All else that decides the machine code."""
    from llvmlite import binding

    sources = [(_HERE / name).read_bytes() for name in ("compiling.py", "scalars.py")]
    return [binding.get_process_triple(), *_processor(), hashlib.sha256(b"".join(sources)).hexdigest()]


def _processor() -> tuple[str, str]:
    from llvmlite import binding

    try:
        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not tell the features
        return binding.get_host_cpu_name(), ""


def target_machine() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(*_processor(), opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


@functools.cache
def _engine() -> Any:
    from llvmlite import binding

    if sys.platform != "linux":  # there, numba supplies routines that machine code may call
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
    return binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
