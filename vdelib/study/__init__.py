"""A grid of runs, its execution and its store."""

from vdelib.study.entries import External, Problem
from vdelib.study.running import read_store, run_study
from vdelib.study.tables import Study

__all__ = ["External", "Problem", "Study", "read_store", "run_study"]
