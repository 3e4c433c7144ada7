"""The built site. The environment variable BOOK may name one that is built already."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from book_helpers import PAGES
from bs4 import BeautifulSoup

from vdelib.support.resources import ROOT


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    pytest.importorskip("build_book")
    if not (folder := os.getenv("BOOK")):
        folder = tmp_path_factory.mktemp("site")
        subprocess.run(
            [sys.executable, ROOT / "scripts" / "build_book.py", folder], check=True
        )
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def pages(site):
    return {
        name: BeautifulSoup((site / name).read_text("utf-8"), "html.parser")
        for name in PAGES
    }
