"""Carry the user's problems and solvers to worker processes, on this machine or another."""

import os
import pickle
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import cloudpickle

from ...catalogue import registry
from ...catalogue.digest import digest
from ...catalogue.family import Family
from ...catalogue.method import Method
from ...errors import InputError

if TYPE_CHECKING:
    from ..study.checked import Study

# Built-in modules and plugin files, which register their own names in a worker.
_SELF_REGISTERING = ("beamcompare.", "beamcompare_plugin_")


@dataclass(frozen=True)
class _UserCode:
    framework: str
    plugins: dict[str, bytes]
    pickled: list[bytes]


def pack_user_code(studies: Sequence["Study"]) -> bytes:
    """The text of each plugin file, and a pickle of whatever a script or notebook defined."""
    used: dict[tuple[type, str], Family | Method] = {}
    for item in (item for study in studies for item in _used_by(study)):
        if used.setdefault((type(item), item.name), item) != item:
            raise InputError(f"two plugins of these studies define {item.name!r}. Rename one.")
    pickled = []
    for item in used.values():
        function = item.declare if isinstance(item, Family) else item.call
        if not str(getattr(function, "__module__", "")).startswith(_SELF_REGISTERING):
            pickled.append(_pickled(item))
    plugins = {str(path): text for study in studies for path, text in study.plugins.items()}
    return pickle.dumps(_UserCode(digest(), plugins, pickled))


def install_user_code(packed: bytes) -> None:
    """Register, in a worker, what the run's keys were computed from."""
    user_code: _UserCode = pickle.loads(packed)
    if user_code.framework != digest():
        raise InputError(
            "a worker's beamcompare differs from the one that started this run. Install the same "
            "version everywhere, and run again."
        )
    for path, text in user_code.plugins.items():
        _load_plugin(Path(path), text)
    for blob in user_code.pickled:
        item = pickle.loads(blob)
        if isinstance(item, Family):
            registry.problem(item.name, scenario=item.scenario, axes=item.own_axes)(item.declare)
        else:
            registry.solver(item.name, accepts=item.accepts)(item.call)


def _used_by(study: "Study") -> Iterator[Family | Method]:
    yield study.family
    for entrant in study.settings[0].lineups[0]:
        method = entrant.method
        while method.first:  # "a+b" is put together again from its parts
            yield Method(method.name[len(method.first.name) + 1 :], method.call, method.accepts)
            method = method.first
        yield method


def _pickled(item: Family | Method) -> bytes:
    try:
        return bytes(cloudpickle.dumps(item))
    except Exception as error:
        raise InputError(
            f"{item.name!r} cannot be sent to worker processes ({error}). Define it in a Python "
            "file, and name that file under `plugins`."
        ) from error


def _load_plugin(path: Path, text: bytes) -> None:
    on_disk = None
    with suppress(OSError):
        on_disk = path.read_bytes()
    if on_disk == text:
        registry.load_file(path)
        return
    # This machine lacks the file, or it was edited after the run began.
    sys.path.append(os.fspath(path.parent))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        copy.write_bytes(text)
        registry.load_file(copy)
