"""A figure or table of the thesis, by its number."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from vdelib import cli
from vdelib.lab import index
from vdelib.support.resources import NOTEBOOKS, ROOT


@pytest.mark.parametrize(
    ("typed", "titles"),
    [
        ("Figure 4", ["Figure 4"]),
        ("fig. 4", ["Figure 4"]),
        ("FIG4", ["Figure 4"]),
        ("figure_04", ["Figure 4"]),
        ("figure_04_ema_weights.pdf", ["Figure 4"]),
        ("Tables 18-19", ["Table 18", "Table 19"]),
        ("tables 18–19", ["Table 18", "Table 19"]),
        ("Table 18 to 19", ["Table 18", "Table 19"]),
        ("tab. 18 and 19", ["Table 18", "Table 19"]),
        ("Tables 17-19", ["Table 18", "Table 19"]),
        ("F9 30-D", ["F9 30-D"]),
        ("f9 30d", ["F9 30-D"]),
        ("F09_30D", ["F9 30-D"]),
        ("F9, D=30", ["F9 30-D"]),
        ("F9 in 30-D", ["F9 30-D"]),
        ("figures/05_convergence/F09_30D.png", ["F9 30-D"]),
        ("F9", ["F9 10-D", "F9 30-D"]),
        ("Figure 1, Table 2 and F3 10-D", ["Figure 1", "Table 2", "F3 10-D"]),
        ("05_results/wins", ["wins"]),
        ("05_results\\wins.png", ["wins"]),
    ],
)
def test_items_as_people_name_them(typed, titles):
    assert [item.title for item in index.named(typed)] == titles


@pytest.mark.parametrize(
    "typed", ["Table 17", "Figure 6", "F26", "F9 20-D", "Figure 4 and more", "", "19"]
)
def test_an_unknown_item_gets_a_list(typed):
    with pytest.raises(ValueError, match="(?s)Figure 1 to 5.*map_10D"):
        index.named(typed)


def test_the_index_names_files_that_exist():
    for item in index.ITEMS:
        assert list(ROOT.glob(f"figures/{item.chapter}/{item.file}.*")), item


def test_the_index_links_to_each_table_and_figure():
    links = dict(re.findall(r"\[(.+?)\]\((.+?)\)", index.as_markdown()))
    assert links["Table 4"].endswith("/table_04_F.csv")
    assert links["Figure 2"].endswith("/figure_02_mutation.png")
    assert [link for link in links.values() if not (NOTEBOOKS / link).is_file()] == []


def pixels_of(path):
    return np.asarray(Image.open(path).convert("L"), float)


def test_just_the_named_files_are_written_as_they_are_committed(tmp_path, capsys):
    only = ["--only", "Table 4, F9 30-D", "--only", "Table", "19"]
    cli.main(["figures", "--output", str(tmp_path), *only])
    printed = set(map(Path, capsys.readouterr().out.splitlines()))
    assert len(printed) == 6
    files = {path for path in tmp_path.rglob("*") if path.is_file()}
    assert printed == {path for path in files if path.name not in (".study", ".lock")}
    for path in printed:
        committed = ROOT / path.relative_to(tmp_path)
        if path.suffix == ".png":  # another machine may draw fonts a little differently
            pixels, committed_pixels = pixels_of(path), pixels_of(committed)
            assert pixels.shape == committed_pixels.shape
            assert np.abs(pixels - committed_pixels).mean() < 0.5
        elif path.suffix != ".pdf":
            assert path.read_bytes() == committed.read_bytes()
