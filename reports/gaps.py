"""How close solvers come and at what cost: distributions, profiles, trade-offs, convergence."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from beamcompare.result import TRACE_EVALUATIONS, TRACE_OBJECTIVE, TRACE_VIOLATION

from .canvas import GREY, Styles, draw_lines, label
from .sheet import Drawing, Sheet
from .statistics import NOISE_DB, gap_reference
from .study import Study, spread
from .text import percent
from .ticks import log_axis
from .verdict import Verdict

if TYPE_CHECKING:
    from beamcompare.harness.store.results import Results

FLOOR_DB = NOISE_DB  # a log axis has no zero, and smaller gaps are noise
TARGET_DB = 0.1
MOST_TRACES = 40
_FLOOR_NOTE = f"Gaps under {FLOOR_DB:g} dB are drawn at {FLOOR_DB:g} dB."


def distribution(verdict: Verdict, styles: Styles) -> Drawing | None:
    """A box per solver, in the order of the standings unless one is set."""
    study = verdict.study
    runs = study.runs.dropna(subset="gap_db")
    if runs.empty:
        return None
    levels = {"min": 0, "q25": 0.25, "median": 0.5, "q75": 0.75, "max": 1}
    table = runs.groupby("solver")["gap_db"].quantile(list(levels.values())).unstack()
    ran = verdict.table["ran"][study.solvers if "order" in study.settings else slice(None)]
    solvers = ran.index[ran > 0]
    table = table.set_axis(list(levels), axis=1).reindex(solvers)
    drawn = table.clip(lower=FLOOR_DB)
    rates = verdict.table.loc[solvers, "feasible"]
    names = [f"{label(solver, 80)} ({percent(rates[solver])})" for solver in solvers]
    sheet = Sheet(
        f"Gap to the {gap_reference(runs)} (dB)",
        "",
        height=max(1.1, 0.19 * len(solvers)),
        ywords=names,
    )
    panel = sheet.panels[0]
    for row, (solver, (low, q25, median, q75, high)) in enumerate(drawn.iterrows()):
        style = styles[solver]
        panel.plot([low, high], [row, row], color=style.colour, linewidth=0.7)
        if np.isnan(median):
            outcome = verdict.table.at[solver, "outcome"]
            reason = outcome if outcome in ("timed out", "failed") else "never feasible"
            edge = panel.get_yaxis_transform()
            panel.text(
                0.03,
                row,
                "no gap to show" if rates[solver] else reason,
                transform=edge,
                va="center",
                size=7,
                color=GREY,
            )
        box = style.line(marker="", linestyle="-", linewidth=7, solid_capstyle="butt", alpha=0.3)
        panel.plot([q25, q75], [row, row], **box)
        panel.plot([median], [row], **style.line(), markersize=4.5)
    log_axis(panel, "x", drawn["min"].min(), max(drawn["max"].max(), TARGET_DB))
    caption = (
        f"Gaps of the feasible runs in {study.name}: median, quartiles and range, with each "
        f"solver's feasibility rate. {_FLOOR_NOTE}"
    )
    data = table.add_suffix("_db").assign(feasible=rates).reset_index()
    return sheet.finish(f"{study.name}-gaps", caption, data)


def profile_data(study: Study) -> pd.DataFrame:
    """Dolan and Moré's profile: the share of instances solved within `factor` of the best time.

    An instance is solved by a feasible point within `TARGET_DB` of the best one found. A solver
    without times, such as stored points, is left out: it would seem to solve nothing.
    """
    runs = study.runs[study.runs["best"].notna()]
    slack = TARGET_DB if study.scale.sign else (10 ** (TARGET_DB / 10) - 1) * runs["best"].abs()
    seconds = runs["wall_s"].where((runs["loss"] - runs["best"] <= slack) & (runs["wall_s"] > 0))
    factors = seconds / seconds.groupby(runs["instance"]).transform("min")
    if factors.isna().all():
        return pd.DataFrame(columns=["solver", "factor", "share"])
    grid = np.geomspace(1, max(2.0, 1.5 * factors.max()), 48)
    ran = set(runs.loc[(runs["status"] != "skipped") & (runs["wall_s"] > 0), "solver"])
    curves = [
        pd.DataFrame({"solver": solver, "factor": grid, "share": [own.le(f).mean() for f in grid]})
        for solver, own in factors.groupby(runs["solver"], sort=False)
        if solver in ran
    ]
    return pd.concat(curves, ignore_index=True)


def profile(study: Study, styles: Styles) -> Drawing | None:
    data = profile_data(study)
    solvers = list(data["solver"].unique())
    if len(solvers) < 2:
        return None
    sheet = Sheet(
        "Time allowed (multiple of the fastest solver's)",
        "Instances solved (%)",
        legend={solver: styles[solver] for solver in solvers},
    )
    panel = sheet.panels[0]
    percentages = data.assign(share=100 * data["share"])
    draw_lines(panel, percentages, "factor", "share", styles, drawstyle="steps-post")
    log_axis(panel, "x", 1, data["factor"].max())
    panel.set(xlim=(0.93, 1.05 * data["factor"].max()), ylim=(-4, 104))
    caption = (
        f"Performance profile. An instance is solved by a feasible point within {TARGET_DB:g} dB "
        "of the best that any solver found. Higher and further left is better."
    )
    return sheet.finish(f"{study.name}-profile", caption, data)


def cost(study: Study, styles: Styles) -> Drawing | None:
    """The gap against time and, for solvers that count them, evaluations."""
    runs = study.runs.dropna(subset="gap_db")
    runs = runs.assign(**{c: runs[c].where(runs[c] > 0) for c in ("wall_s", "evaluations")})
    costs = {"wall_s": "Time (s)", "evaluations": "Evaluations (count)"}
    costs = {column: name for column, name in costs.items() if runs[column].notna().any()}
    if not costs:
        return None
    groups = runs.groupby("solver", sort=False)[["gap_db", *costs]]
    low, middle, high = (groups.quantile(share) for share in (0.25, 0.5, 0.75))
    data = pd.concat([middle, low.add_suffix("_q25"), high.add_suffix("_q75")], axis=1)
    for table in (low, middle, high):
        table["gap_db"] = table["gap_db"].clip(lower=FLOOR_DB)
    sheet = Sheet(
        list(costs.values()),
        "Gap (dB)",
        titles=[""] * len(costs),
        legend={solver: styles[solver] for solver in middle.index},
        height=1.75,
        share_x=False,
    )
    for panel, column in zip(sheet.panels, costs, strict=True):
        for solver in middle[column].dropna().index:
            style, (x, y) = styles[solver], middle.loc[solver, [column, "gap_db"]]
            across = [low.at[solver, column], high.at[solver, column], np.nan, x, x]
            up = [y, y, np.nan, low.at[solver, "gap_db"], high.at[solver, "gap_db"]]
            panel.plot(across, up, color=style.colour, linewidth=0.7)
            panel.plot([x], [y], **style.line(), markersize=4.5)
        log_axis(panel, "x", low[column].min(), high[column].max(), 6 if len(costs) == 1 else 3)
    log_axis(sheet.panels[0], "y", low["gap_db"].min(), max(high["gap_db"].max(), TARGET_DB))
    caption = (
        f"Gap to the {gap_reference(runs)} against cost: medians and quartiles of the feasible "
        f"runs. Lower left is better. {_FLOOR_NOTE}"
    )
    return sheet.finish(f"{study.name}-cost", caption, data.reset_index())


def convergence_data(study: Study, results: Results) -> pd.DataFrame:
    """Each solver's median gap after a number of evaluations, over a sample of its traces.

    A run counts as infinitely far until its best point is feasible, and keeps its last gap once
    it has stopped.
    """
    runs = study.runs[study.runs["best"].notna() & (study.runs["status"] != "skipped")]
    runs = runs.assign(reference=study.scale.loss(runs["bound"]).fillna(runs["best"]))
    curves, tolerance = [], study.info.tolerance
    for solver, own in runs.drop_duplicates("key").groupby("solver", sort=False):
        sample = own.iloc[spread(range(len(own)), MOST_TRACES)].set_index("key")["reference"]
        traces = {
            key: trace[trace[:, TRACE_EVALUATIONS] > 0]
            for key, trace in results.traces(list(sample.index)).items()
        }
        traces = {key: trace for key, trace in traces.items() if len(trace) > 1}
        if not traces:
            continue
        first = min(trace[0, TRACE_EVALUATIONS] for trace in traces.values())
        last = max(trace[-1, TRACE_EVALUATIONS] for trace in traces.values())
        grid = np.geomspace(first, last, 48)
        gaps = []
        for key, trace in traces.items():
            gap = study.scale.loss(pd.Series(trace[:, TRACE_OBJECTIVE])).to_numpy() - sample[key]
            gap = np.where((trace[:, TRACE_VIOLATION] <= tolerance) & ~np.isnan(gap), gap, np.inf)
            rows_so_far = np.searchsorted(trace[:, TRACE_EVALUATIONS], grid, side="right")
            gaps.append(np.append(np.inf, gap)[rows_so_far])
        curve = pd.DataFrame({"solver": solver, "evaluations": grid, "traces": len(gaps)})
        curve["feasible"] = np.isfinite(gaps).mean(axis=0)
        curve["gap_db"] = np.median(gaps, axis=0)
        curves.append(curve[np.isfinite(curve["gap_db"])])
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame()


def convergence(study: Study, results: Results, styles: Styles) -> Drawing | None:
    if not study.scale.sign or (data := convergence_data(study, results)).empty:
        return None
    counted = study.runs.groupby("solver")["evaluations"].count()
    legend = {
        solver if counted[solver] else f"{solver} (iterations)": styles[solver]
        for solver in data["solver"].unique()
    }
    sheet = Sheet("Evaluations (count)", "Median gap (dB)", legend=legend)
    panel = sheet.panels[0]
    drawn = data.assign(gap_db=data["gap_db"].clip(lower=FLOOR_DB))
    draw_lines(panel, drawn, "evaluations", "gap_db", styles)
    log_axis(panel, "x", data["evaluations"].min(), data["evaluations"].max())
    log_axis(panel, "y", drawn["gap_db"].min(), drawn["gap_db"].max())
    caption = (
        f"Convergence to the {gap_reference(study.runs)}, as each run recorded it, "
        f"over up to {MOST_TRACES} runs each. A curve starts once most runs hold a feasible "
        f"point, and is absent if they never do. {_FLOOR_NOTE}"
    )
    return sheet.finish(f"{study.name}-convergence", caption, data)
