"""The fixed prose of 10_your_own_algorithm says what its saved tables say."""

from prose_helpers import prose, table

from vdelib.support.resources import NOTEBOOKS

CHAPTER = "10_your_own_algorithm"
PROSE = prose(CHAPTER)
SOURCE = (NOTEBOOKS / f"{CHAPTER}.ipynb").read_text("utf-8")  # has the answer


def test_the_rule_ranks_behind_lshade():
    ranks = table(f"{CHAPTER}/ranks", "algorithm")["mean rank"]
    assert ranks["bandit"] > ranks["lshade"]
    assert "ranks behind L-SHADE" in SOURCE


def test_the_copy_passes_and_the_control_fails():
    differences = table(f"{CHAPTER}/copy_check", "algorithm")["differences"]
    assert differences["in numpy"] <= 1
    assert differences["control"] >= 3
    assert "next to no differences for it, and several for the control" in PROSE


def test_the_mutation_changes_the_speed_little():
    solved = table(f"{CHAPTER}/choosy", "function").query("target <= 1e-8")
    assert len(solved) >= 3
    assert solved["speed-up"].between(0.9, 1.1).all()
    assert "moves the speed by less than a tenth" in PROSE
