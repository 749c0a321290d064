"""Export a study's channel draws (.mat, .npz) or a run's records (.csv, .parquet, .xlsx)."""

import argparse
from pathlib import Path

from ..errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="STUDY|DIR", help="a study for its draws, an output folder for records")
    add(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help=".mat or .npz for draws (one file per scenario of a sweep), .csv, .parquet or .xlsx "
        "for records",
    )
    add("--trials", type=int, metavar="N", help="export N draws, whatever the study says")


def run(args: argparse.Namespace) -> int:
    suffix = args.out.suffix.lower()
    if suffix in (".mat", ".npz"):
        from ..harness.study.checked import load_studies
        from ..harness.study.draws import export_draws

        for path in export_draws(load_studies(args.source, args.trials)[1], args.out):
            print(f"Wrote {path}")
    elif suffix in (".csv", ".parquet", ".xlsx"):
        from ..harness.store.export import export_table

        if args.trials is not None:
            raise InputError("--trials applies to draws (.mat or .npz), not to records.")
        export_table(Path(args.source), args.out)
        print(f"Wrote {args.out}")
    else:
        raise InputError(
            f"cannot tell what to write to {str(args.out)!r}. End the name in .mat or .npz for a "
            "study's draws, or in .csv, .parquet or .xlsx for a run's records."
        )
    return 0
