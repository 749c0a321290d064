"""Points that were computed elsewhere, such as the outputs of a trained network."""

import hashlib
import math
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from beamcompare import Problem, Solution
from beamcompare.catalogue.external import External, Options, given_path
from beamcompare.catalogue.registry import external_solver
from beamcompare.data.files import open_file
from beamcompare.options import Range

from ._files.stored import parse_names, stored_points

_UNCHECKED = (
    "{} holds no channels, so nothing shows that its points are for these. Save the channels in "
    "it too, or name the file that has them in the option `channels`"
)


def _fingerprint(path: Path) -> str:
    with open_file(path, []), path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _doubt(options: Options, channels: Collection[str]) -> str | None:
    path = Path(options["file"])
    if "channels" in options or not path.exists():
        return None
    given = {key: each.variable for key, each in parse_names(options.get("names", {})).items()}
    names = [given.get(key) or key for key in channels]
    with open_file(path, names) as opened:
        return None if opened.entries.keys() & names else _UNCHECKED.format(path.name)


@external_solver("file", External(("file", "channels"), _fingerprint, per_point=True, doubt=_doubt))
def stored(
    problem: Problem,
    file: str | Path | None = None,
    channels: str | Path | None = None,
    names: dict[str, Any] | None = None,
    trial: Annotated[int, Range(0)] | None = None,
) -> Solution:
    """Points computed elsewhere, from a file that holds one per trial.

    It may also hold `wall_s` and `evaluations`, and the channels that the points are for; those
    may instead be in the file `channels`. `names` gives the file's own name for any of these, or
    a table of settings as in [data].
    """
    path = given_path(file)
    points = stored_points(problem, path, given_path(channels) if channels else path, names or {})
    row = points.row_for(problem.data, trial)
    point = {name: values[row] for name, values in points.variables.items()}
    costs = {name: values[row] for name, values in points.costs.items()}
    remarks = [] if points.has_channels else [_UNCHECKED.format(path.name)]
    # `solve --save` and CVX both mark a failure with NaN.
    if broken := [name for name, value in point.items() if not np.isfinite(value).all()]:
        remarks = [f"{' and '.join(broken)} holds NaN or infinity"]
    evaluations = costs.get("evaluations", math.nan)
    return Solution(
        None if broken else {name: x if x.imag.any() else x.real for name, x in point.items()},
        wall_s=costs.get("wall_s", math.nan),
        evaluations=int(evaluations) if math.isfinite(evaluations) else None,
        message="".join(remarks),
    )
