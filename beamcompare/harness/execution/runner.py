"""Run checked studies into an output folder, solving only what its store lacks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, unknown
from ...machine import available_cores
from ...output import locked
from ..store.writer import writing
from ..study.checked import Study, require_programs
from . import cluster
from .local import run_locally
from .plan import plan_rows, tasks
from .provenance import provenance
from .user_code import pack_user_code

MAX_JOBS = 1024


@dataclass(frozen=True)
class Progress:
    """Counts of distinct solves: all that the studies need, those found stored, and those new."""

    total: int
    reused: int
    solved: int = 0


def labelled(studies: Sequence[Study], labels: Sequence[str]) -> list[tuple[int, int]]:
    """The numbers of the study and the solver, wherever one of `labels` stands."""
    for label in labels:
        if label not in (known := {name for study in studies for name in study.info.solvers}):
            raise unknown("label to redo", label, known)
    return [
        (index, solver)
        for index, study in enumerate(studies)
        for solver, label in enumerate(study.info.solvers)
        if label in labels
    ]


@contextmanager
def completed(
    studies: Sequence[Study],
    folder: Path,
    *,
    command: str,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    redo: Sequence[str] = (),
    on_progress: Callable[[Progress], None] = lambda progress: None,
) -> Iterator[Progress]:
    """Finish the studies. The folder stays locked inside the block."""
    jobs = available_cores() if jobs is None else jobs
    if not isinstance(jobs, int) or not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs must be a whole number from 1 to {MAX_JOBS}, not {jobs!r}.")
    again = labelled(studies, redo)
    require_programs(studies, [] if scheduler else again)  # before their rows are discarded
    user_code = pack_user_code(studies)
    with locked(folder):
        with ExitStack() as stack:
            client = stack.enter_context(cluster.connected(scheduler)) if scheduler else None
            facts = provenance() | (cluster.describe(client) if client else {"workers": str(jobs)})
            store = stack.enter_context(writing(folder))
            store.begin([study.info for study in studies], plan_rows(studies), command, facts)
            store.forget(again)
            pending, total = store.find_pending([study.timeout_s for study in studies], retry)
            require_programs(studies, [] if scheduler else store.pending_solvers())
            progress = Progress(total, total - pending)
            on_progress(progress)
            work = tasks(studies, store.claim) if pending else iter(())
            batches = (
                cluster.run_on_cluster(work, user_code, client)
                if client
                else run_locally(work, user_code, jobs)
            )
            for records in stack.enter_context(closing(batches)):
                store.add(records)
                progress = Progress(total, progress.reused, progress.solved + len(records))
                on_progress(progress)
        yield progress
