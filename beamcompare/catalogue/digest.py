"""Fingerprints of code, so that a stored result is never served for code that has changed."""

import dis
import hashlib
import inspect
import io
import pickle
import random
import sys
from collections.abc import Iterator, Mapping
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

from ..errors import library_folders

_SHAPES_RESULTS = (
    "spec",
    "structure",
    "catalogue",
    "compilers",
    "verifier",
    "bounds",
    "problems",
    "solvers",
)
_LIBRARIES = library_folders()


def digest(*objects: object) -> str:
    """A hash of the framework, and of the user's code and values that `objects` reach.

    It follows names rather than hashing whole files, so a second solver in the same file leaves
    the first one's results valid.
    """
    total = hashlib.sha256(_framework())
    seen: dict[int, object] = {}
    for item in objects:
        home = getattr(item, "__module__", None) or ""
        for part in _parts(item, seen, home.partition(".")[0]):
            total.update(part.encode() if isinstance(part, str) else part)
    return total.hexdigest()[:24]


def source_bytes(file: Path) -> bytes:
    """A source file with Unix line endings, which a clone on Windows may have changed."""
    return file.read_bytes().replace(b"\r\n", b"\n")


@cache
def _framework() -> bytes:
    files = [
        Path(__file__).parent.parent / name for name in ("solving.py", "judging.py", "metering.py")
    ]
    for name in _SHAPES_RESULTS:
        spec = find_spec(f"beamcompare.{name}")
        assert spec is not None and spec.origin is not None
        found = Path(spec.origin).parent.rglob("*")
        files += sorted((f for f in found if f.suffix in (".py", ".m")), key=Path.as_posix)
    return hashlib.sha256(b"".join(map(source_bytes, files))).digest()


def _is_users(module: str | None, home: str) -> bool:
    """Whether a module is the user's: the plug-in's own package, or outside the libraries."""
    package = (module or "").partition(".")[0]
    if package == "beamcompare" or package in sys.stdlib_module_names - {"__main__"}:
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return package == home or not file.startswith(_LIBRARIES)


def _parts(item: object, seen: dict[int, object], home: str) -> Iterator[str | bytes]:
    if item is None or isinstance(item, str | bytes | int | float | complex):
        yield repr(item)
    elif id(item) not in seen:
        seen[id(item)] = item  # held, so that the id is not reused
        yield type(item).__name__
        for child in _children(item, home):
            yield from _parts(child, seen, home)


def _children(item: object, home: str) -> list[object]:
    if isinstance(item, CodeType):
        return [item.co_code, item.co_names, item.co_consts]
    if isinstance(item, ModuleType):
        file = getattr(item, "__file__", None)
        if not (file and _is_users(item.__name__, home)):
            return [item.__name__]
        linked = [v for v in vars(item).values() if inspect.ismodule(v) or inspect.isfunction(v)]
        return [source_bytes(Path(file)), *linked]
    if isinstance(item, FunctionType | type) and not _is_users(item.__module__, home):
        return [item.__module__, item.__qualname__, getattr(item, "__wrapped__", None)]
    if isinstance(item, FunctionType):
        names = sorted(_names(item.__code__))
        used = [item.__globals__.get(name) for name in names]
        # A module imported inside the function may not be loaded yet, so look beside its file.
        beside = [Path(item.__code__.co_filename).with_name(f"{n}.py") for n in _imported(item)]
        imported = [source_bytes(file) for file in beside if file.is_file()]
        cells = [cell.cell_contents for cell in item.__closure__ or ()]
        return [item.__code__, item.__defaults__, item.__kwdefaults__, cells, used, imported]
    if isinstance(item, type):
        members = [v for k, v in vars(item).items() if callable(v) or not k.startswith("__")]
        return [item.__bases__, *members]
    if isinstance(item, partial):
        return [item.func, item.args, item.keywords]
    if isinstance(item, Mapping):
        return [part for pair in item.items() for part in pair]
    if isinstance(item, list | tuple):
        return list(item)
    if isinstance(item, set | frozenset):
        return [*sorted(map(repr, item))]
    for inner in ("__wrapped__", "__func__", "fget"):  # decorated, compiled and bound functions
        if hasattr(item, inner):
            return [getattr(item, inner), getattr(item, "__self__", None)]
    if _is_users(type(item).__module__, home):
        return [type(item), getattr(item, "__dict__", None)]
    try:
        _Pickler(stream := io.BytesIO()).dump(item)
    except Exception:  # an open file or a lock has no value to hash
        return []
    return [stream.getvalue()]


class _Pickler(pickle.Pickler):
    """Leaves out the global generators, which differ in every process; `scipy.stats` holds one."""

    def persistent_id(self, obj: object) -> str | None:
        shared = (vars(np.random.mtrand)["_rand"], vars(random)["_inst"])
        return "generator" if any(obj is each for each in shared) else None


def _names(code: CodeType) -> set[str]:
    """The globals that `code` reads."""
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    loads = (s for s in dis.get_instructions(code) if s.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    return {step.argval for step in loads}.union(*inner)


def _imported(function: FunctionType) -> list[str]:
    return [step.argval for step in dis.get_instructions(function) if step.opname == "IMPORT_NAME"]
