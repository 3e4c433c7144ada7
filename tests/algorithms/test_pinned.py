"""A seeded result of every algorithm: what was released, and not what is right."""

import sys

import pytest
from helpers import NAMES

import vdelib
from vdelib.study import cell

NUMERICS = 1  # raise it here and in the library, whenever a value below has to change
# Another system's logarithm has other last digits.
TOLERANCE = 1e-8 if sys.platform == "linux" else 1e-6
# The final error of one run on F10, and the sum of its traces of the error, F and CR.
PINNED = {
    "de": (52.80812353, 8097.016356),
    "vde1": (53.89278704, 8709.225996),
    "vde2": (51.62786134, 8960.2695),
    "vde3": (45.72028688, 8463.582145),
    "fade": (55.20812115, 8857.093907),
    "sade": (7.959667419, 6980.448884),
    "jde": (37.07798689, 8080.33703),
    "jade": (9.95624021, 6704.271661),
    "epsde": (26.93304217, 7461.457319),
    "code": (34.50164008, 7242.117878),
    "shade": (33.15131814, 7071.228432),
    "lshade": (9.27241497, 8054.806932),
    "jso": (7.602052799, 8211.649168),
    "lsrtde": (4.271421187, 7831.331688),
    "auto": (5.969749305, 5318.941624),
    "DE/best/2/exp": (57.28681305, 8135.649871),
}


@pytest.mark.parametrize("name", sorted({*NAMES, *PINNED}))
def test_a_seeded_run_is_as_it_was(name):
    traces = vdelib.run_study(
        [name], [10], [10], runs=1, max_evals=12_000, n_jobs=1, progress=False
    ).traces
    found = traces["error"].iloc[-1], traces[["error", "F", "CR"]].sum().sum()
    assert cell.NUMERICS == NUMERICS and found == pytest.approx(
        PINNED[name], rel=TOLERANCE
    )
