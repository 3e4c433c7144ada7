"""What the book's dials show, computed by the library. A row has lists, which the charts flatten."""

import base64
import io
import itertools
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from PIL import Image
from scipy.stats import rankdata

import vdelib
from vdelib import report
from vdelib.algorithms import BY_NAME, DE, VDE3
from vdelib.engine.problem import SOLVED
from vdelib.report.plots.settings_map import median_path
from vdelib.support.resources import ROOT
from vdelib.theory import mutation_factor

Rows: TypeAlias = list[dict[str, Any]]

POPULATION = {
    "problem": [9, 10, 2],
    "algorithm": ["de", "vde1", "vde3"],
    "F": [0.1, 0.5, 0.9],
    "CR": [0, 0.9],
    "NP": [10, 30],
}
GENERATIONS = 60
STEERING = {
    "problem": [2, 6, 10, 13, 15, 22],
    "alpha": [0.02, 0.06, 0.2],
    "r": [0.04, 0.1, 0.3],
    "c_min": [1.02, 1.2, 1.35],
    "CR_min": [0, 0.7],
}
_SWEEP = ROOT / "figures" / "06_parameters"
LIMITS = sorted(set(pd.read_csv(_SWEEP / "limit_sweep.csv")["c_min"]))
_MAP = {"dims": [10], "runs": 10, "max_evals": 100_000}  # as in chapter 6


def _short(values: ArrayLike, digits: int = 3) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in np.asarray(values, float)]


def _grid(choices: dict[str, list]) -> Iterator[dict[str, Any]]:
    return (
        dict(zip(choices, point, strict=True))
        for point in itertools.product(*choices.values())
    )


def _in_thousandths(points: np.ndarray, bounds: np.ndarray) -> list[list[int]]:
    return (
        np.rint(1000 * (points - bounds[:, 0]) / np.ptp(bounds, axis=1))
        .astype(int)
        .T.tolist()
    )


def landscapes() -> Rows:
    rows = []
    for number in POPULATION["problem"]:
        f = vdelib.cec2005.problem(number, dim=2)
        points = np.stack(
            np.meshgrid(*np.linspace(*f.bounds.T, 200).T), axis=-1
        ).reshape(-1, 2)
        ranks = rankdata(f.error(points)).reshape(200, 200)[::-1]
        Image.fromarray((128 + 127 * ranks / ranks.size).astype(np.uint8)).save(
            png := io.BytesIO(), "png"
        )
        x, y = _in_thousandths(f.optimum, f.bounds)
        picture = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        rows.append({"problem": number, "picture": picture, "x": x, "y": y})
    return rows


def films() -> tuple[Rows, Rows]:
    """A row for each generation of each setting, and a row with the curves of each setting."""
    frames, curves = [], []
    for setting in _grid(POPULATION):
        f, NP = vdelib.cec2005.problem(setting["problem"], dim=2), setting["NP"]
        algorithm = BY_NAME[setting["algorithm"]](F=setting["F"], CR=setting["CR"])
        start = np.random.default_rng(0).uniform(*f.bounds.T, (NP, 2))
        optimizer = vdelib.Optimizer(
            f.bounds, algorithm, (GENERATIONS + 2) * NP, seed=0, x0=start
        )
        members, trials = [], []
        while not optimizer.done:
            trials.append(optimizer.ask())
            optimizer.tell(f.error(trials[-1]))
            members.append(optimizer.population)
        for number, clouds in enumerate(zip(members, trials[1:], strict=False)):
            (x, y), (u, v) = (_in_thousandths(points, f.bounds) for points in clouds)
            frames.append(
                setting | {"generation": number, "x": x, "y": y, "u": u, "v": v}
            )
        history = optimizer.result.history
        spreads = np.sqrt(np.var(members[:-1], axis=1).mean(axis=1))
        lines = {
            "error": history["best"][:-1].clip(SOLVED),
            "spread": spreads.clip(SOLVED),
        }
        lines |= {
            name: history[name][1:] for name in ("F", "CR")
        }  # those that make each frame's trials
        steps = list(range(GENERATIONS + 1))
        curves += [
            setting | {"line": name, "step": steps, "value": _short(v)}
            for name, v in lines.items()
        ]
    return frames, curves


def results(lab: report.Lab) -> Rows:
    """A row for each of the thesis's algorithms on each of its problems."""
    study, rows = lab.at_max_fes(["de", "vde1", "vde2", "vde3"]), []
    keys = ["function", "dim", "algorithm"]
    finals = study.runs.groupby(keys)
    for key, traces in study.traces.query("fes >= 100").groupby(keys):
        at, runs = traces.groupby("fes"), finals.get_group(key)
        low, median, high = (
            at["error"].quantile(q).clip(SOLVED) for q in (0.25, 0.5, 0.75)
        )
        is_running = at["running"].mean() >= 0.5
        moving = {name: _short(at[name].median()[is_running]) for name in ("F", "CR")}
        error = runs["error"].median()
        ending = "solved" if error <= SOLVED else f"error {error:.3g}"
        summary = f"{report.title(key[2])}: {ending}; {runs['success_fes'].count()} of {len(runs)} succeed"
        rows.append(
            {
                "problem": int(key[0]),
                "dim": int(key[1]),
                "name": report.title(key[2]),
                "summary": summary,
            }
            | {
                "fes": median.index.tolist(),
                "low": _short(low, 5),
                "error": _short(median, 5),
            }
            | {"high": _short(high, 5), **moving}
        )
    return rows


def steering(lab: report.Lab) -> tuple[Rows, Rows]:
    """The cells of the maps, and a row with the path and the limits of each setting."""
    pairs = [
        DE(F=k / 10, CR=CR, pop_size=50)
        for k in range(1, 11)
        for CR in (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
    ]
    settings = list(
        _grid({name: values for name, values in STEERING.items() if name != "problem"})
    )
    steered = [
        VDE3(
            **{
                "alpha_F": s["alpha"],
                "alpha_CR": s["alpha"] * 2 / 3,
                "r_F": s["r"],
                "r_CR": s["r"] / 2,
            },
            **{
                "c_min": s["c_min"],
                "CR_min": s["CR_min"],
                "pop_size": 50,
                "name": f"setting {k}",
            },
        )
        for k, s in enumerate(settings)
    ]
    size = _MAP | {"functions": STEERING["problem"]}
    fixed, mine = lab.run(
        lab.plan(pairs, **size, traces=False), lab.plan(steered, **size)
    )
    cells = (
        report.standings(fixed)
        .groupby(["function", "F", "CR"], as_index=False)["standing"]
        .mean()
    )
    rates = np.unique(cells["CR"])
    edges = np.r_[-0.05, (rates[1:] + rates[:-1]) / 2, 1.05]
    place = rates.searchsorted(cells["CR"])
    is_best = cells["standing"] == cells.groupby("function")["standing"].transform(
        "max"
    )
    cells = cells.assign(left=edges[place], right=edges[place + 1], is_best=is_best)
    cells = cells.assign(bottom=cells["F"] - 0.05, top=cells["F"] + 0.05).round(3)

    standings = report.standings(report.joined([fixed, mine]))
    is_mine = standings["algorithm"].isin(mine.runs["algorithm"])
    rivals = standings[~is_mine].groupby("function")["standing"].agg(list)
    own = standings[is_mine].groupby(["function", "algorithm"])["standing"].agg(list)
    running, paths = mine.traces.query("running").groupby(["function", "algorithm"]), []
    for number, (setting, vde) in itertools.product(
        STEERING["problem"], zip(settings, steered, strict=True)
    ):
        path: pd.DataFrame = median_path(running.get_group((number, vde.name)))
        beats = (
            np.mean(
                np.sign(np.subtract.outer(own[number, vde.name], rivals[number])) + 1
            )
            / 2
        )
        reach = np.geomspace(max(setting["CR_min"], 0.01), 1, 25)
        limits = mine.settings.query("function == @number and algorithm == @vde.name")[
            ["c_min", "c_max"]
        ]
        top = max(1.15, path["F_ema"].max() + 0.1)  # of the chart
        least, most = (
            mutation_factor(c, reach, 50).clip(max=top)
            for c in limits.to_numpy(float)[0]
        )
        paths.append(
            {
                "problem": number,
                **setting,
                "step": list(range(len(path))),
                "last": len(path) - 1,
            }
            | {"x": _short(path["CR_ema"]), "y": _short(path["F_ema"])}
            | {"reach": _short(reach), "least": _short(least), "most": _short(most)}
            | {"summary": f"VDE-3 beats {beats:.0%} of the map's runs"}
        )
    return cells.rename(columns={"function": "problem"}).to_dict("records"), paths


def limits() -> Rows:
    """A row for each setting of the sweep of c_min, from the tables that its notebook has saved."""
    settled, rows = (
        pd.read_csv(_SWEEP / "settled_F.csv", index_col=["algorithm", "dim"]),
        [],
    )
    for row in pd.read_csv(_SWEEP / "limit_sweep.csv").to_dict("records"):
        F = settled.loc[f"{row['algorithm']} {row['c_min']}", row["dim"]]
        against_thesis, against_held = (
            row["A against the thesis's"],
            row["A against held"],
        )
        if row["c_min"] == {"vde1": 1.25, "vde3": 1.2}[row["algorithm"]]:
            against_thesis = "none, as this is that limit"
        rows.append(
            {name: row[name] for name in ("algorithm", "dim", "c_min")}
            | {"least": row["least F"], "function": F.index.tolist(), "F": _short(F)}
            | {"against_thesis": f"A against the thesis's limit: {against_thesis}"}
            | {"against_held": f"A against a held average: {against_held}"}
        )
    return rows
