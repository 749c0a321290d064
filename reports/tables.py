"""The report's tables."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from .blocks import Table
from .ranking import Ranking
from .reasons import causes
from .statistics import NOISE_DB, Difference, gap_reference, per_point
from .study import Study, spread
from .text import fixed, number, percent

_MOST_CAUSES = 10
_FORMATS: dict[str, Callable[[Any], str]] = {
    "Feasible": percent,
    "Gap (dB)": fixed,
    "Time (s)": partial(number, digits=3),
    "Evaluations": "{:,.0f}".format,
    "Worst violation": partial(number, digits=2),
}


def overview(rankings: Sequence[Ranking], links: Mapping[str, str]) -> Table:
    """One line per study."""
    rows, numbers = [], []
    for ranking in rankings:
        exact: dict[str, Any] = {}
        row: dict[str, Any] = {"Study": ranking.study.name, "Verdict": ranking.headline}
        if ranking.leader is not None:
            leader = ranking.table.loc[ranking.leader]
            runs = ranking.study.runs
            certified = runs[(runs["solver"] == ranking.leader) & (runs["gap_to"] == "bound")]
            row["Feasible"] = leader["feasible"]
            row["To bound (dB)"] = certified["gap_db"].median()
            row["Time (s)"] = leader["wall_s"]
        if ranking.rival is not None:
            gap, scale = ranking.differences[ranking.rival], ranking.study.scale
            row["Next"] = ranking.rival
            row["Behind by"] = f"{ranking.amount(gap.mean)} {scale.loss_unit}"
            row["95% interval"] = ranking.interval(gap) or None
            row["Its time (s)"] = ranking.table.at[ranking.rival, "wall_s"]
            exact = {"Behind by": gap.mean, "Unit": scale.loss_unit, **_ends(gap)}
        rows.append(row)
        numbers.append(row | exact)
    return Table(
        "verdicts",
        "Every study at a glance",
        pd.DataFrame(rows),
        _FORMATS | {"To bound (dB)": fixed, "Its time (s)": _FORMATS["Time (s)"]},
        note="Feasibility, median gap and median time are those of the first solver named. "
        "Next is the best reliable solver that differs from it by more than a tie, "
        "or else the runner-up.",
        links=links,
        title="The leading solver of each study, and its margin over the next",
        data=pd.DataFrame(numbers).drop(columns="95% interval", errors="ignore"),
    )


def standings(ranking: Ranking) -> Table:
    """Every solver against the leader."""
    study, table, scale = ranking.study, ranking.table, ranking.study.scale
    gaps = [ranking.differences.get(name) for name in table.index]
    mean, behind = f"Mean ({scale.level_unit})", f"Behind ({scale.loss_unit})"
    columns = {
        "Solver": table.index,
        "Outcome": table["outcome"],
        "Feasible": table["feasible"],
        mean: table["level"],
        behind: [gap.mean if gap else None for gap in gaps],
        "95% interval": [(ranking.interval(gap) or None) if gap else None for gap in gaps],
        "Pairs": [gap.pairs if gap else None for gap in gaps],
        "Left out": [gap.left_out if gap else None for gap in gaps],
        "Gap (dB)": table["gap_db"],
        **_costs(table),
    }
    costs = " and time" if table["evaluations"].isna().all() else ", time and evaluations"
    note = f"{_means(study)} Gap (to the {gap_reference(study.runs)}){costs} are medians."
    if ranking.differences:
        note += (
            f" Behind is the paired difference to {ranking.leader} where both are feasible; "
            "instances where either is not are left out. The competitors' intervals hold together, "
            "with Bonferroni's correction."
        )
    note = " ".join([note, *ranking.warnings().values()])
    formats = _FORMATS | {mean: _level(study), behind: ranking.amount}
    frame = pd.DataFrame(columns).reset_index(drop=True)
    title = f"{scale.quantity} and cost of each solver {_setting(study)}"
    caption = f"Standings in {study.name}"
    data = frame.drop(columns="95% interval").join(pd.DataFrame(map(_ends, gaps)))
    return Table(f"{study.name}-standings", caption, frame, formats, note, title=title, data=data)


def claims(study: Study) -> Table | None:
    """What each solver said about its answers, beside what the verifier found."""
    runs, scale = study.runs, study.scale
    runs = runs[runs["status"] != "skipped"]
    if runs["claimed"].isna().all():
        return None
    claimed, slack = runs["claimed"], 10 ** (NOISE_DB / 10) - 1
    beyond = (runs["bound"] - claimed) * (1 if scale.sense == "min" else -1)
    columns = runs.assign(
        claim=scale.level(claimed),
        rejected=claimed.notna() & ~runs["feasible"],
        misstated=(claimed - runs["value"]).abs() > slack * runs["value"].abs(),
        beyond=beyond > slack * runs["bound"].abs(),
    )
    said, found = f"Claimed ({scale.level_unit})", f"Verified ({scale.level_unit})"
    statistics = {
        "Claims": ("claimed", "count"),
        said: ("claim", "median"),
        found: ("level", "median"),
        "Feasible": ("feasible", "mean"),
        "Rejected": ("rejected", "sum"),
        "Misstated": ("misstated", "sum"),
        "Beyond bound": ("beyond", "sum"),
        "Worst violation": ("max_violation", "max"),
    }
    frame = columns.groupby("solver", sort=False).agg(**statistics)
    frame["Worst violation"] = frame["Worst violation"].clip(lower=0)
    return Table(
        f"{study.name}-claims",
        f"Claimed and verified in {study.name}",
        frame.rename_axis("Solver").reset_index(),
        _FORMATS | {said: _level(study), found: _level(study)},
        note="Claimed is the median objective that the solver reported, feasible or not; "
        "verified is the median over its feasible runs. A claim is rejected if its point is "
        f"infeasible, misstated if it is more than {NOISE_DB:g} dB from the recomputed objective, "
        "and beyond the bound if no feasible point can reach it. Violations are relative.",
        folded=not frame[["Rejected", "Misstated", "Beyond bound"]].to_numpy().any(),
        title=f"Claimed and verified {scale.noun} {_setting(study)}",
    )


def failures(study: Study) -> Table | None:
    """The runs that gave no feasible point, by solver and cause."""
    if not (found := causes(study)):
        return None
    rows = [(c.solver, c.status, c.runs, c.detail or c.what) for c in found]
    frame = pd.DataFrame(rows, columns=["Solver", "Status", "Runs", "Reason"])
    frame = frame.groupby("Solver", sort=False).head(_MOST_CAUSES)
    caption = f"Runs without a feasible point in {study.name}"
    title = f"Runs without a feasible point {_setting(study)}"
    note = (
        "A point is listed under the constraint that it violates most. Of messages that differ "
        "only in their numbers, the first is shown."
    )
    if len(frame) < len(found):
        note += f" Each solver's {_MOST_CAUSES} commonest reasons are here; results.csv has all."
    folded = bool(study.runs.groupby("solver")["feasible"].any().all())
    return Table(f"{study.name}-failures", caption, frame, note=note, folded=folded, title=title)


def points(study: Study, most: int) -> Table | None:
    """The mean at each sweep point, thinned to about `most` rows."""
    table, scale = per_point(study), study.scale
    if table.empty:
        return None
    note = f"{_means(study)} The ± column is half the 95% interval."
    kept = spread(list(study.points.index), max(2, most // len(study.solvers)))
    if len(kept) < len(study.points):
        table = table[table["point"].isin(kept)]
        note += f" {len(kept):,} of {len(study.points):,} points are shown; results.csv has all."
    levels = {
        f"Mean ({scale.level_unit})": table["level"],
        "±": table["half_width"],
        f"Bound ({scale.level_unit})": table["bound"],
    }
    columns = {"Solver": table["solver"], "Trials": table["trials"], "Feasible": table["feasible"]}
    columns |= levels
    if scale.logarithmic:
        columns[f"Linear mean ({scale.unit})"] = table["linear"]
    columns |= {"Gap (dB)": table["gap_db"], **_costs(table)}
    frame = pd.concat([study.values(table["point"]), pd.DataFrame(columns)], axis=1)
    formats = _FORMATS | dict.fromkeys(levels, _level(study))
    caption = f"Means{' at each sweep point' if study.axes else ''} in {study.name}"
    title = f"Mean {scale.noun} {_setting(study)}"
    return Table(f"{study.name}-points", caption, frame, formats, note, folded=True, title=title)


def _ends(gap: Difference | None) -> dict[str, float | None]:
    """An interval as two numbers, for a spreadsheet."""
    return {
        "95% interval from": gap.mean - gap.half_width if gap else None,
        "95% interval to": gap.mean + gap.half_width if gap else None,
    }


def _costs(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Time and, if any solver counts them, evaluations."""
    counted = {"Evaluations": table["evaluations"]} if table["evaluations"].notna().any() else {}
    return {"Time (s)": table["wall_s"], **counted}


def _setting(study: Study) -> str:
    return f"on the {study.info.problem} problem, over {study.size}"


def _level(study: Study) -> Callable[[Any], str]:
    return fixed if study.scale.logarithmic else number


def _means(study: Study) -> str:
    scale = study.scale
    taken = f"in {scale.level_unit} (geometric)" if scale.logarithmic else "in linear units"
    better = "lower" if scale.sense == "min" else "higher"
    return f"Means are taken {taken} over each solver's own feasible runs; {better} is better."
