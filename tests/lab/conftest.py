"""Every test of the lab works in an empty folder."""

import sys

import pytest


@pytest.fixture(autouse=True)
def empty_working_folder(tmp_path, monkeypatch):
    """Work in `tmp_path`, and forget the folders that users' files add to the path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
