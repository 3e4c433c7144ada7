"""The notebooks' fixed prose says what their saved tables say, and their cells can be read."""

import symtable

import nbformat
import pandas as pd
import pytest

from vdelib.support.resources import NOTEBOOKS, ROOT

README = " ".join((ROOT / "README.md").read_text("utf-8").split())


def prose(chapter):
    cells = nbformat.read(NOTEBOOKS / f"{chapter}.ipynb", 4).cells
    return " ".join(
        " ".join(cell.source for cell in cells if cell.cell_type == "markdown").split()
    )


def table(name, *index):
    return pd.read_csv(
        ROOT / "figures" / f"{name}.csv", index_col=list(index)
    ).sort_index()


def side(text, even=0.5):
    """Of an estimate as it is printed: 1 for clearly above, −1 for clearly below."""
    low, high = map(float, text.partition("(")[2].strip(")").split(" to "))
    return (low > even) - (high < even)


RESULTS, CONCLUSIONS, PARAMETERS = map(
    prose, ["05_results", "06_conclusions", "06_parameters"]
)


def test_the_size_of_the_wins():
    rows = table("05_results/wins_ties_losses", "dim", "algorithm", "evaluations").loc[
        30
    ]
    last = rows.loc["vde3", "500,000"]
    assert f"only {last['wins by over 25%']} of VDE-3's {last['wins']} wins" in RESULTS
    assert (
        2 * rows["wins by over 25%"] < rows["wins"]
    ).all() and "Most wins in 30-D are small" in RESULTS


def test_speed():
    speed = table("06_conclusions/speed", "algorithm").loc[["vde1", "vde3", "blind"]]
    values = speed.map(lambda text: float(text.split()[0]))
    assert (
        values.filter(like="30-D").stack().between(1.8, 2.7).all()
        and "about twice as fast" in CONCLUSIONS
    )
    assert speed.filter(like="30-D").map(side, even=1).eq(1).all(axis=None)
    assert speed.filter(like="10-D")[:2].map(side, even=1).eq(0).all(axis=None)
    second = table("06_conclusions/speed", "algorithm").loc["vde2"].filter(like="10-D")
    assert second.str.match(r"1\.0\d ").all() and "only a few per cent" in CONCLUSIONS
    assert (
        f"in place of 0.9 is {values.loc['blind', '30-D, 300,000']:.1f} times as fast"
        in README
    )
    row = table("06_conclusions/speed_ups", "dim", "evaluations", "algorithm").loc[
        30, "300,000", "vde1"
    ]
    count, coarse = row["functions"], row["with target ≥ 100"]
    assert f"rests on {count} functions, and on {coarse} of them" in CONCLUSIONS
    assert f"On {coarse} of the {count} functions" in README
    rows = (
        table("06_conclusions/catching_up", "dim", "algorithm")
        .loc[30]
        .loc[["vde1", "vde3"]]
    )
    (first, third), (never,) = rows["share of DE's time"], set(rows["never"])
    assert (
        f"needs {first:.0%} of DE's time on the median function, and VDE-3 {third:.0%}"
        in CONCLUSIONS
    )
    assert (
        f"never gets there on {never} of" in CONCLUSIONS
        and f"in {third:.0%} of DE's time" in README
    )


def test_final_errors_and_claims():
    duels = table("06_conclusions/duels", "comparison", "where")
    sides = (
        (duels["low"].gt(0.5).astype(int) - duels["high"].lt(0.5))
        .groupby("comparison")
        .agg(list)
    )
    assert sides["VDE-1 against DE"] == sides["VDE-3 against DE"] == [1, 0, 1, 1]
    assert sides["VDE-3 against DE at its NP"] == [1] * 4
    assert sides["VDE-1 against blind"] == sides["VDE-2 against DE"] == [0] * 4
    main = table("06_conclusions/main_claims", "claim")["verdict"]
    assert (
        main.eq("supported").sum() == 3
        and len(main) == 4
        and "Three of the four are supported" in CONCLUSIONS
    )
    effects = table("06_conclusions/claim_effects", "claim")
    assert "contradicted" not in set(effects["verdict"]) and 25 <= len(effects) <= 35
    assert (
        effects.loc["On some functions the difference is very large", "low"].max() > 3
    )


def test_the_sweep_of_the_limit():
    sweep = table("06_parameters/limit_sweep", "algorithm", "dim", "c_min")
    high = sweep.loc["vde1", 30].loc[1.25:]
    assert (high["settled F"] - high["least F"]).between(
        0, 0.09
    ).all() and "within 0.09" in PARAMETERS
    assert high["A against the thesis's"].is_monotonic_decreasing
    own = [
        sweep.loc[name, dim, c]
        for name, c in [("vde1", 1.25), ("vde3", 1.2)]
        for dim in (10, 30)
    ]
    assert [side(row["A against held"]) for row in own] == [0] * 4
    lowest = sweep.xs(1.02, level="c_min")
    ten, thirty = lowest["settled F"].groupby("dim").mean()
    assert (
        f"sink to {lowest['least F'].max():.2f}. It settles near {thirty:.2f} in 30-D, and near {ten:.2f}"
        in PARAMETERS
    )
    assert set(lowest["A against held"].map(side)) == {1} and set(
        lowest["A against the thesis's"].map(side)
    ) == {0}
    second = sweep.xs(1.1, level="c_min")
    held = [rows["least F"].max() + 0.08 for rows in (lowest, second)]
    assert (
        "F of {:.2f}. At the next limit the controls have {:.2f}".format(*held)
        in PARAMETERS
    )
    assert set(second["A against held"].map(side)) == {0}
    lowest_F = (
        table("06_parameters/settled_F", "algorithm", "dim")
        .filter(regex="vde1.*30", axis=0)
        .min()
    )
    assert (
        list(lowest_F.index[lowest_F > 0.7]) == ["F8", "F11", "F14"]
        and "F8, F11 and F14 are" in PARAMETERS
    )
    other = table("06_parameters/other_limit", "algorithm")
    assert (
        f"the sweep chooses {other.loc['vde1', 'chosen c_min']}, a little below"
        in PARAMETERS
    )
    assert other[["10-D", "30-D"]].stack().str.split(", ").str[-1].tolist() == [
        "unclear",
        "better",
        "unclear",
        "unclear",
    ]


def test_the_map_and_CR():
    best = table("06_parameters/against_best", "comparison", "where").loc["VDE-3"]
    assert (
        best["high"].lt(0.5).tolist() == ["function's" in where for where in best.index]
        and best["low"].lt(0.5).all()
    )
    gains = table("06_parameters/outside_the_limits", "function")["gain in standing"]
    assert (
        f"better pairs on {gains.gt(0.1).sum()} of the {len(gains)} functions"
        in PARAMETERS
    )
    opened = table("06_parameters/open_limits", "setting").filter(like="r = ", axis=0)
    assert opened.filter(like="0.05", axis=0)["stays at its start"].gt(0.9).all()
    assert (
        f"ends below 0.3 on {opened.loc['r = 0.2, from 0.9', 'ends below 0.3']:.0%}"
        in PARAMETERS
    )
    assert opened["verdict"].value_counts().to_dict() == {"worse": 3, "unclear": 3}
    CR = table("06_parameters/CR_of_VDE-2", "function")["CR"].drop([1, 9])
    assert f"settles from {CR.min():.2f} to {CR.max():.2f}" in PARAMETERS and set(
        CR.nlargest(4).index
    ) == {
        2,
        3,
        4,
        5,
    }


@pytest.mark.parametrize(
    "path",
    sorted([*NOTEBOOKS.glob("0[56]*.ipynb"), *NOTEBOOKS.glob("13*.ipynb")]),
    ids=lambda p: p.stem,
)
def test_short_cells_and_few_variables(path):
    _, *cells = (
        cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"
    )
    symbols = symtable.symtable("\n".join(cells), path.name, "exec").get_symbols()
    assert max(len(source.splitlines()) for source in cells) <= 30
    assert (
        sum(symbol.is_assigned() and not symbol.is_namespace() for symbol in symbols)
        <= 45
    )
