"""For ship_runs.py, which starts this in an earlier commit's files: compute the first runs of some cells.

Standard input lists their keys, and the argument names a store for the runs.
"""

import json
import sys

import ship_runs  # the earlier commit's, like vdelib

from vdelib.study.gathering import Gathering
from vdelib.study.plan import Planned

if __name__ == "__main__":
    lacking = set(json.load(sys.stdin))

    def compute(entry: Planned) -> None:
        if (key := entry.description.key) in lacking:
            lacking.remove(key)
            Gathering([entry._replace(runs=1, traces=True)], sys.argv[1]).compute(
                1, None, progress=False
            )

    for path in ship_runs.with_shipped_runs():
        if lacking:
            print(path.stem, flush=True)
            ship_runs.in_this_process(path, compute)
