"""What `help` and Jupyter's `?` show for each public name."""

import dataclasses
import doctest
import functools
import inspect
import re
import subprocess
import sys
from pathlib import Path

import IPython
import numpy as np
import pytest
from IPython.core.oinspect import Inspector

import vdelib
from vdelib import algorithms, bbob, cec2005, cec2017, reference, report, theory
from vdelib.algorithms import rules
from vdelib.arenas import scoring
from vdelib.exploring.replaying import Replay
from vdelib.report.stats.contrasts import Contrast
from vdelib.report.stats.estimates import Estimate
from vdelib.report.stats.rankings import Ranking
from vdelib.report.stats.verdicts import Verdict

# Users are handed these, and never import them.
HANDED = [Replay, Contrast, Estimate, Ranking, Verdict]
HANDED += [rules.Generation, rules.Outcome, rules.OwnGeneration, rules.OwnOutcome]
# Members that only the library's other packages call.
INTERNAL = {
    "compiled",
    "errors_in_run",
    "evaluate",
    "for_run",
    "reseed",
    "traits",
    "warn_of_mix_ups",
}
INTERNAL |= {
    "has_averages",
    "has_converged",
    "most_members",
    "numbers",
    "propose",
    "resolved",
    "rows",
    "unresolved",
}
INTERNAL |= {"refuse_wrong_minimum", "selects_at_once", "values_to_match"}
INTERNAL |= {"settings", "start", "steering", "update", "users_code", "External.run"}
CONSTANTS = {"TUNING", "CONFIRMATION"}
MAIN = [
    "minimize",
    "Optimizer",
    "run_study",
    "Problem",
    "External",
    "cec2005.problem",
    "report.compare",
]
MAIN += [
    "theory.variance_factor",
    *(f"algorithms.{n}" for n in ("DE", "VDE1", "VDE2", "VDE3", "CustomDE")),
]


def public_names():
    found = {kind.__name__: kind for kind in HANDED}
    for module in (
        vdelib,
        algorithms,
        reference,
        report,
        theory,
        cec2005,
        cec2017,
        bbob,
        scoring,
    ):
        prefix = f"{module.__name__}.".removeprefix("vdelib.")
        found |= {
            prefix + name: getattr(module, name)
            for name in module.__all__
            if name not in CONSTANTS
        }
    members = {
        f"{owner}.{name}": member
        for owner, kind in found.items()
        if inspect.isclass(kind)
        and kind.__module__ != reference.__name__  # which is read as a whole
        for name, member in inspect.getmembers(kind)
        if name[0] != "_" and not {name, f"{owner}.{name}"} & INTERNAL
        if inspect.isfunction(member)
        or isinstance(member, property | functools.cached_property)
    }
    return found | members


PUBLIC = public_names()


def help_text(name):
    """Return the help text; for a class, not its parent's nor one made up by Python."""
    thing = PUBLIC[name]
    text = (
        inspect.cleandoc(thing.__doc__ or "")
        if inspect.isclass(thing)
        else inspect.getdoc(thing) or ""
    )
    return "" if text.startswith(f"{name.rpartition('.')[2]}(") else text


def explanations(name):
    entries = re.findall(r"^(\w+(?:, \w+)*): (.+(?:\n    .+)*)", help_text(name), re.M)
    return {
        argument: " ".join(text.split())
        for names, text in entries
        for argument in names.split(", ")
    }


def arguments(name):
    if PUBLIC[name] is report.Latex:  # str has no signature
        return ["text"]
    names = inspect.signature(PUBLIC[name]).parameters if callable(PUBLIC[name]) else ()
    return [argument for argument in names if argument != "self" and argument[0] != "_"]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_summary_line_comes_first_and_each_argument_is_explained(name):
    summary, *rest = help_text(name).split("\n")
    assert summary.endswith(".") and rest[:1] in ([], [""])
    assert sorted(explanations(name)) == sorted(arguments(name))
    assert [
        text for text in explanations(name).values() if not text.endswith(".")
    ] == []


@pytest.mark.parametrize("name", algorithms.__all__)
def test_an_algorithm_gives_its_true_defaults_and_its_source(name):
    explained = explanations(f"algorithms.{name}")
    for field in dataclasses.fields(getattr(algorithms, name)):
        if field.default is not dataclasses.MISSING:
            _, stated = re.split("Default |By default", explained[field.name])
            shown = (
                f"{field.default:g}"
                if isinstance(field.default, float)
                else str(field.default)
            )
            assert field.default is None or re.search(
                rf"(?<![\d.]){re.escape(shown)}(?!\.?\d)", stated
            )
    assert name == "CustomDE" or "\nIt comes from " in help_text(f"algorithms.{name}")


def test_jupyter_shows_the_text_under_a_short_signature():
    inspector = (
        Inspector(theme_name="nocolor") if IPython.version_info >= (9,) else Inspector()
    )
    for name, thing in PUBLIC.items():
        if callable(thing):
            shown = inspector.info(thing, name)
            signature = " ".join(
                (shown["init_definition"] or shown["definition"] or "").split()
            )
            assert len(signature) <= 700 and "numpy._typing" not in signature, name
            assert shown["docstring"] == help_text(name), name


@pytest.mark.parametrize(
    "name", sorted({*MAIN, *(name for name in PUBLIC if ">>>" in help_text(name))})
)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {
        "vdelib": vdelib,
        "report": report,
        "np": np,
        "Path": Path,
        "__name__": "__main__",
    }
    example = doctest.DocTestParser().get_doctest(help_text(name), names, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


@pytest.mark.parametrize("name", ["report", "reference"])
def test_a_module_is_imported_at_its_first_use(name):
    code = f"""
import sys, vdelib
assert "vdelib.{name}" not in sys.modules and "{name}" in dir(vdelib)
assert vdelib.{name} is sys.modules["vdelib.{name}"]
"""
    subprocess.run([sys.executable, "-c", code], check=True)
