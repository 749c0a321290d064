"""Say what is recognised in a problem, and which solvers and bounds take it.

Nothing is solved. It reads the first trial of --data, or one draw of the problem's scenario.

  beamcompare explain sum-rate --set users=3
  beamcompare explain my-problem --plugin my_methods.py --data channels.mat
"""

import argparse
import json
from dataclasses import asdict

from .flags import add_data_flags
from .instances import Instances, add_problem_arguments, computing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    add_data_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..explaining.asking import explain

    with computing():
        explanation = explain(Instances.load(args).example(None))
    print(json.dumps(asdict(explanation)) if args.json else explanation)
    return 0
