"""Studies' folders, as releases wrote them, still open and repeat."""

import sys
from pathlib import Path

import pytest

from vdelib import cli, report

# It has a rule from a file with a helper, a rule from a cell, and a cell's problem.
WITH_INPUTS = Path(__file__).with_name("study_5280e1f")


def test_the_runs_of_a_folder_with_inputs_are_read_whole():
    errors = report.read_results(WITH_INPUTS)
    assert set(errors["algorithm"]) == {"de", "Drifting(spread=0.3)", "Steady"}
    assert set(errors["function"]) == {1, 9, "bowl"}
    assert len(errors) == 27
    assert set(errors["fes"]) == {600}


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="its pickles are 3.11's")
def test_a_folder_with_inputs_repeats(capsys):
    cli.main(["repeat", str(WITH_INPUTS)])
    assert "27 of 27 runs are equal in every digit" in capsys.readouterr().out
