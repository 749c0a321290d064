"""Write the plan and the records of a run. Every change is one transaction."""

import json
import math
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path

from ...output import cannot_write
from ...text import count
from ..notes import note
from .connection import QUIET_S, Busy, Connection, connect, damaged
from .schema import FILE_NAME, OUTCOME, TABLES, Record, StudyInfo

# study, setting, trial, point, solver, key
PlanRow = tuple[int, int, int, int, int, str]

_COMMIT_EVERY_S = 0.5
_MAX_UNSAVED_BYTES = 2**28
_RECORD_BYTES = 2000  # in memory, without its arrays
_INSERT_RECORD = f"INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?{', ?' * len(OUTCOME)})"


class Store:
    """The writing side of a store. Get one from `writing`, while holding the folder's lock."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._run: int | None = None
        self._unsaved: list[Record] = []
        self._unsaved_bytes = 0
        self._tried_at = 0.0
        self._busy_since: float | None = None
        # Work still to hand out lives in SQLite too, so memory does not grow with the study.
        connection.execute("CREATE TEMP TABLE pending (key PRIMARY KEY, study) WITHOUT ROWID")
        connection.execute("PRAGMA temp.journal_mode = MEMORY")

    def begin(
        self,
        studies: Sequence[StudyInfo],
        plan: Iterable[PlanRow],
        command: str,
        provenance: Mapping[str, str],
    ) -> None:
        """Make `studies` the current ones. Records of earlier plans stay, ready for reuse."""
        with self._connection as connection:
            connection.execute("BEGIN EXCLUSIVE")
            connection.execute("DELETE FROM studies")
            connection.execute("DELETE FROM plan")
            infos = (json.dumps(asdict(info), default=str) for info in studies)
            connection.executemany("INSERT INTO studies VALUES (?, ?)", enumerate(infos))
            connection.executemany("INSERT INTO plan VALUES (?, ?, ?, ?, ?, ?)", plan)
            self._run = connection.execute(
                "INSERT INTO runs VALUES (NULL, ?, ?)", (command, json.dumps(provenance))
            ).lastrowid

    def forget(self, solvers: Iterable[tuple[int, int]]) -> None:
        """Delete the planned records of each (study, solver), so that they are solved again."""
        planned = "SELECT key FROM plan WHERE study = ? AND solver = ?"
        for solver in solvers:
            with self._connection as connection:
                connection.execute("BEGIN EXCLUSIVE")
                for table in ("records", "arrays"):
                    connection.execute(f"DELETE FROM {table} WHERE key IN ({planned})", solver)

    def find_pending(self, timeouts: Sequence[float], retry: bool) -> tuple[int, int]:
        """Note what must be solved, given each study's timeout; count that and all the work."""
        pending = 0
        # Work that studies share goes to the most patient of them.
        for study, timeout in sorted(enumerate(timeouts), key=lambda item: -item[1]):
            pending += self._connection.execute(
                "INSERT OR IGNORE INTO pending SELECT key, study "
                "FROM plan LEFT JOIN records USING (key) WHERE study = ? AND (status IS NULL "
                "OR status = 'timeout' AND timeout_s < ? OR ? AND status IN ('timeout', 'error'))",
                (study, timeout, retry),
            ).rowcount
        (total,) = self._connection.execute("SELECT count(DISTINCT key) FROM plan").fetchone()
        return pending, total

    def pending_solvers(self) -> list[tuple[int, int]]:
        """Each (study, solver) that has something to solve."""
        query = "SELECT DISTINCT plan.study, solver FROM plan JOIN pending USING (key)"
        return self._connection.execute(query).fetchall()

    def claim(self, study: int, key: str) -> bool:
        """Whether this study is to solve `key`. True at most once for each key."""
        query = "DELETE FROM pending WHERE key = ? AND study = ?"
        return self._connection.execute(query, (key, study)).rowcount > 0

    def add(self, records: Iterable[Record]) -> None:
        """Take records, and commit if it is time: one commit each would cost milliseconds.

        While another program holds the store they wait in memory, so that the run goes on.
        """
        for record in records:
            self._unsaved.append(record)
            self._unsaved_bytes += _RECORD_BYTES + len(record.point or "") + len(record.trace or "")
        if self._unsaved_bytes > _MAX_UNSAVED_BYTES:
            self.commit(math.inf)
        elif (now := time.monotonic()) - self._tried_at >= _COMMIT_EVERY_S:
            try:
                self.commit(0)
            except Busy:
                self._busy_since = self._busy_since or now
                if now - self._busy_since > QUIET_S:
                    note(f"{self._connection.held} Until then, new records wait in memory.")
                    self._busy_since = math.inf  # once is enough
            self._tried_at = time.monotonic()

    def rescue(self) -> None:
        """Save what can be saved at once, as a run is cut short."""
        self._connection.rollback()
        try:
            self.commit(QUIET_S)
        except Busy:
            lost = count(len(self._unsaved), "record")
            note(f"{self._connection.held} The next run will solve {lost} again.")

    def commit(self, patience_s: float) -> None:
        if not self._unsaved:
            return
        with self._connection as connection:
            connection.execute("BEGIN EXCLUSIVE", patience_s=patience_s)
            connection.executemany(
                _INSERT_RECORD,
                ((r.key, self._run, r.timeout_s, r.violations, *r.outcome) for r in self._unsaved),
            )
            connection.executemany(
                "INSERT OR REPLACE INTO arrays VALUES (?, ?, ?, ?)",
                ((r.key, r.directions, r.point, r.trace) for r in self._unsaved),
            )
        self._unsaved.clear()
        self._unsaved_bytes, self._busy_since = 0, None


@contextmanager
def writing(folder: Path) -> Iterator[Store]:
    """Open or create the store in `folder`. However the block ends, what it added is saved."""
    path = folder / FILE_NAME
    try:
        connection, blank = connect(path)
        with closing(connection):
            if blank:
                for statement in TABLES.split(";"):  # one by one, so that each waits its turn
                    connection.execute(statement)
            store = Store(connection)
            try:
                yield store
                store.commit(math.inf)
            finally:
                store.rescue()
    except sqlite3.OperationalError as error:
        raise cannot_write(path, error) from error
    except sqlite3.DatabaseError as error:
        raise damaged(path, error) from error
