"""Read an .m file: its signature, and the other files that it reaches."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from beamcompare import InputError
from beamcompare.catalogue.digest import source_bytes
from beamcompare.catalogue.external import stamp

NAME = re.compile(r"[A-Za-z]\w{0,62}", re.ASCII)

_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]\{[ \t]*$.*?^[ \t]*[%#]\}[ \t]*$", re.M | re.S)
_COMMENT_LINE = re.compile(r"^[ \t]*[%#].*", re.M)
_SIGNATURE = re.compile(
    r"\s*function\b\s*(?:(?P<outputs>\[[^\]]*\]|\w+)\s*=)?\s*[\w.]+[ \t]*(?:\((?P<inputs>[^)]*)\))?"
)
_QUOTED = re.compile(r"""(?=['"]([\w ./\\:~-]*\w[\w ./\\-]*)['"])""")
_CODE = re.compile(r"\.(m|p|oct|mex\w*)")
_OUR_NAMES = re.findall(
    r"beamcompare_\w+(?=\()", Path(__file__).with_name("beamcompare_serve.m").read_text()
)
_RUN_AT_START = (".octaverc", "startup.m")


@dataclass(frozen=True)
class Function:
    """`stamps` has an entry for each file that it reaches, and `digest` covers their contents."""

    path: Path
    inputs: list[str]
    outputs: list[str]
    stamps: dict[Path, tuple[int, ...]]
    digest: str


_read: dict[Path, Function] = {}


def read_function(path: Path) -> Function:
    """The function in `path`, read again only after a change to one of its files."""
    known = _read.get(path)
    if known is None or any(stamp(file) != seen for file, seen in known.stamps.items()):
        try:
            known = _read[path] = _parse(path)
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}.") from None
    return known


def _parse(path: Path) -> Function:
    if path.suffix != ".m" or not NAME.fullmatch(path.stem):
        raise InputError(
            f"{path.name} cannot be called. The name of a function's file starts with a letter, "
            "has only letters, digits and underscores, and ends in .m."
        )
    if path.stem in _OUR_NAMES:
        raise InputError(f"beamcompare has its own function {path.stem}. Rename {path.name}.")
    code = re.sub(r"\.\.\..*\n", " ", _code(path))
    found = _SIGNATURE.match(re.sub(r"[%#].*", "", code))
    outputs = re.findall(r"\w+", found["outputs"] or "") if found else []
    if not (found and outputs):
        raise InputError(
            f"{path.name} must be a function that returns the point, and not a script. Start it "
            f"with: function W = {path.stem}(data)"
        )
    # Octave lets an input have a default, as in f(data, loading = 0).
    inputs = re.findall(r"(?:^|,)\s*([A-Za-z_~]\w*)", found["inputs"] or "")
    stamps = {file: stamp(file) for file in _reached(path)}
    hashes = sorted(f"{f.name} {hashlib.sha256(source_bytes(f)).hexdigest()}" for f in stamps)
    digest = hashlib.sha256("\n".join(hashes).encode(errors="replace")).hexdigest()
    return Function(path, inputs, outputs, stamps, digest)


def _code(file: Path) -> str:
    text = source_bytes(file).decode("utf-8-sig", "replace")
    return _COMMENT_LINE.sub("", _BLOCK_COMMENT.sub("", text))


def _reached(main: Path) -> set[Path]:
    """The code that `main` names, and that this names in turn.

    So an edit to the plotting script beside it costs no solves. Names are sought in its folder,
    and in any folder that the code has in quotes, as `addpath` takes them.
    """
    home = main.parent
    files = {main, *(file for name in _RUN_AT_START if (file := home / name).is_file())}
    unread, words, folders = set(files), set[str](), {home}
    listed: dict[tuple[Path, bool], list[Path]] = {}
    while unread:
        for file in unread:
            code = _code(file) if file.suffix in (".m", "") else ""
            words.update(NAME.findall(code))
            for text in _QUOTED.findall(code) if "addpath" in code else ():
                text = os.path.expanduser(text.replace("\\", "/"))
                places = (base / t for base in (home, file.parent) for t in (text, text.strip("/")))
                folders.update(place.resolve() for place in places if os.path.isdir(place))
        deep = "genpath" in words
        for folder in folders:
            if (folder, deep) not in listed:
                listed[folder, deep] = list(_code_files(folder, deep))
        unread = {
            file
            for candidates in listed.values()
            for file in candidates
            # A class's methods may be reached through operators, which have no name.
            if file.stem in words or (file.parent.name[:1] == "@" and file.parent.name[1:] in words)
        } - files
        files |= unread
    return files


def _code_files(top: Path, deep: bool) -> Iterator[Path]:
    for folder, inner, names in os.walk(top):
        inner[:] = [n for n in inner if n[0] in "+@" or n == "private" or (deep and n[0] != ".")]
        files = (Path(folder, name) for name in names)
        yield from (file for file in files if _CODE.fullmatch(file.suffix) and file.is_file())
