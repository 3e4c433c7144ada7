"""A rule from a user's file: its imports, its edits, and its way to the workers."""

import pytest
from lab_helpers import SMALL, errors_of, rule_with_knobs, save

import vdelib
from vdelib import report

IMPORTS_AT_THE_TOP = rule_with_knobs(at_the_top="import knobs")
IMPORTS_LATE = rule_with_knobs(in_propose="import knobs")
IMPORTS_FROM_A_PACKAGE = rule_with_knobs(at_the_top="from tools import knobs")
FIXED = """
class Fixed:
    F = {F}

    def propose(self, generation):
        return self.F, 0.9

    def update(self, outcome):
        pass
"""


def errors_with(F):
    """Return the errors of a rule that has this F, and imports nothing."""
    save({"fixed.py": FIXED.format(F=F)})
    return errors_of("fixed.py:Fixed")["Fixed"]


@pytest.mark.parametrize(
    "source",
    [IMPORTS_AT_THE_TOP, IMPORTS_LATE, IMPORTS_FROM_A_PACKAGE],
    ids=["at the top", "late", "from a package"],
)
def test_an_edit_of_an_imported_module_is_seen(source):
    expected = {F: errors_with(F) for F in (0.3, 0.7)}
    assert expected[0.3] != expected[0.7]
    knobs = "from deep import F"
    save({"r/a.py": source, "r/knobs.py": knobs, "r/tools/knobs.py": knobs})
    for F, errors in expected.items():
        save({"r/deep.py": f"F = {F}"})
        assert errors_of("r/a.py:Rule") == {"Rule": errors}


def save_two_versions(source):
    save({"old/a.py": source, "old/knobs.py": "F = 0.3"})
    save({"new/a.py": source, "new/knobs.py": "F = 0.7"})


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_each_file_gets_the_module_beside_it(n_jobs):
    expected = {"old/a.py:Rule": errors_with(0.3), "new/a.py:Rule": errors_with(0.7)}
    save_two_versions(IMPORTS_AT_THE_TOP)
    assert errors_of("old/a.py:Rule, new/a.py:Rule", n_jobs=n_jobs) == expected


def test_late_imports_of_one_name_work_apart_and_are_refused_together():
    old, new = errors_with(0.3), errors_with(0.7)
    save_two_versions(IMPORTS_LATE)
    assert errors_of("old/a.py:Rule") == {"Rule": old}
    assert errors_of("new/a.py:Rule") == {"Rule": new}
    with pytest.raises(ValueError, match="Move that import"):
        errors_of("old/a.py:Rule, new/a.py:Rule")


@pytest.mark.parametrize(
    "line", [{"at_the_top": "sys.exit()"}, {"in_propose": "sys.exit(0)"}], ids=str
)
def test_an_exit_is_an_error(line):
    save({"a.py": "import sys\n" + rule_with_knobs(**line)})
    with pytest.raises(ValueError, match="must not end Python"):
        errors_of("a.py:Rule")


def test_a_file_reaches_the_workers_and_the_store_notices_an_edit():
    save({"my rules/beside_the_rule.py": "WIDE = 0.1"})
    given = SMALL | {"algorithms": "de, my rules/a.py:mine", "n_jobs": 2}

    def errors_after_an_edit(F):
        rule = FIXED.format(F=f"{F} + WIDE")
        source = f"from beside_the_rule import WIDE\n{rule}\nmine = Fixed()"
        save({"my rules/a.py": source})
        runs = report.Lab("x", given).study().runs
        return runs.query("algorithm == 'mine'")["error"].tolist()

    first = errors_after_an_edit(0.3)
    assert errors_after_an_edit(0.7) != first
    assert errors_after_an_edit(0.3) == first
    assert len(vdelib.read_store("store").runs) == 3 * 2  # of DE and two rules


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("my rules/a.py:yours", "it has WIDE, Fixed, mine"),
        ("b.py:x", "there is no"),
        ("a.py", "like"),
    ],
)
def test_a_wrong_file_or_member_is_named(typed, message):
    save({"my rules/a.py": f"WIDE = 0.1\n{FIXED.format(F=0.5)}\nmine = Fixed()"})
    with pytest.raises(ValueError, match=message):
        report.Lab("x", {"algorithms": typed})
