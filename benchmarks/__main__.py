"""Speed and memory, as ratios measured side by side.

From the checkout: python -m benchmarks [PART ...]
"""

import argparse

from threadpoolctl import threadpool_limits

from benchmarks import (
    arena,
    constrained,
    dials,
    fits,
    limits,
    modern,
    mutations,
    own_code,
    peers,
    processors,
    reading,
    redrawing,
    waiting,
)

PARTS = {
    "peers": peers.beside_peers,
    "variants": peers.beside_classic_de,
    "own": own_code.beside_ours,
    "mutations": mutations.beside_other_libraries,
    "avx2": processors.beside_pygmo,
    "cec2017": modern.beside_minionpy,
    "published": modern.beside_published,
    "auto": arena.cost,
    "arena": arena.against_ours,
    "outsiders": arena.against_outsiders,
    "ablations": arena.without_close_calls,
    "fits": fits.certified_fits,
    "constraints": constrained.published_optima,
    "startup": limits.start_up,
    "growth": limits.growth,
    "reading": reading.growth,
    "stopping": limits.stopping,
    "dials": dials.answer_times,
    "shipped": waiting.from_shipped_runs,
    "redraw": redrawing.everything,
    "jobs": redrawing.among_eight_jobs,
    "import": redrawing.importing,
    "items": redrawing.single_items,
    "sweep": redrawing.a_sweep,
    "reproduce": waiting.from_nothing,
    "study": limits.whole_study,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all"
)
chosen = parser.parse_args().parts or list(PARTS)
if unknown := set(chosen) - set(PARTS):
    parser.error(f"PART must be one of {', '.join(PARTS)}, not {', '.join(unknown)}")

with threadpool_limits(1):
    for part in chosen:
        print(f"\n{part}", flush=True)
        for work, measured, target in PARTS[part]():
            print(f"  {work:<52}{measured:<54}target: {target}", flush=True)
