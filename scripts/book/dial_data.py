"""What the book's dials show, computed by the library.

Each data set is a list of rows. A row may hold lists, which the charts flatten.
"""

import base64
import contextlib
import io
import itertools
import tempfile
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
from vdelib.engine.problem import SOLVED, AnyProblem
from vdelib.report.plots.settings_map import median_path
from vdelib.study import Study
from vdelib.support.resources import ROOT
from vdelib.theory import mutation_factor

Row: TypeAlias = dict[str, Any]  # as it goes into JSON

THESIS_ALGORITHMS = ["de", "vde1", "vde2", "vde3"]
# The values that the controls of each dial offer.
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

_THESIS_C_MIN = {"vde1": 1.25, "vde3": 1.2}
_PIXELS = 200  # along each side of a landscape
# The map of F and CR, as in chapter 6.
_MAP_SIZE = {"dims": [10], "runs": 10, "max_evals": 100_000}
_MAP_F = [tenths / 10 for tenths in range(1, 11)]
_MAP_CR = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]
_MAP_NP = 50


def _rounded(values: ArrayLike, digits: int = 3) -> list[float]:
    """Round to significant digits, which keeps the script small."""
    return [float(f"{value:.{digits}g}") for value in np.asarray(values, float)]


def _grid(choices: dict[str, list]) -> Iterator[Row]:
    """Yield every setting of these controls."""
    for values in itertools.product(*choices.values()):
        yield dict(zip(choices, values, strict=True))


def _in_thousandths(points: np.ndarray, bounds: np.ndarray) -> list[list[int]]:
    """Return the points' x and y coordinates, from 0 to 1000 within the bounds."""
    scaled = 1000 * (points - bounds[:, 0]) / np.ptp(bounds, axis=1)
    return np.rint(scaled).astype(int).T.tolist()


def _landscape_picture(problem: AnyProblem) -> str:
    """Return a function of two variables as a data URL. Darker is lower."""
    axes = np.linspace(*problem.bounds.T, _PIXELS).T
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    ranks = rankdata(problem.error(points)).reshape(_PIXELS, _PIXELS)
    greys = 128 + 127 * np.flipud(ranks) / ranks.size
    png = io.BytesIO()
    Image.fromarray(greys.astype(np.uint8)).save(png, "png")
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def _landscapes() -> Iterator[Row]:
    """Yield the picture and the optimum of each function that is filmed."""
    for number in POPULATION["problem"]:
        problem = vdelib.cec2005.problem(number, dim=2)
        picture = _landscape_picture(problem)
        x, y = _in_thousandths(problem.optimum, problem.bounds)
        yield {"problem": number, "picture": picture, "x": x, "y": y}


class _Film:
    """One run in two variables, with its members and trials in each generation."""

    def __init__(self, setting: Row) -> None:
        """Make the run with this setting of the controls."""
        problem = vdelib.cec2005.problem(setting["problem"], dim=2)
        algorithm = BY_NAME[setting["algorithm"]](F=setting["F"], CR=setting["CR"])
        NP = setting["NP"]
        start = np.random.default_rng(0).uniform(*problem.bounds.T, (NP, 2))
        budget = (GENERATIONS + 2) * NP
        optimizer = vdelib.Optimizer(
            problem.bounds, algorithm, budget, seed=0, x0=start
        )
        populations = []
        batches = []
        while not optimizer.done:
            batch = optimizer.ask()
            optimizer.tell(problem.error(batch))
            batches.append(batch)
            populations.append(optimizer.population)

        self.setting = setting
        self.bounds = problem.bounds
        self.history = optimizer.result.history
        # A frame shows a population with the trials that are made from it.
        self.members = populations[:-1]
        self.trials = batches[1:]

    def frames(self) -> Iterator[Row]:
        """Yield each generation's members as x and y, and its trials as u and v."""
        for generation, members in enumerate(self.members):
            x, y = _in_thousandths(members, self.bounds)
            u, v = _in_thousandths(self.trials[generation], self.bounds)
            points = {"x": x, "y": y, "u": u, "v": v}
            yield {**self.setting, "generation": generation, **points}

    def curves(self) -> Iterator[Row]:
        """Yield the error, the spread, and the F and CR of each frame's trials."""
        variances = np.var(self.members, axis=1).mean(axis=1)
        lines = {
            "error": self.history["best"][:-1].clip(SOLVED),
            "spread": np.sqrt(variances).clip(SOLVED),
        }
        for parameter in ("F", "CR"):
            lines[parameter] = self.history[parameter][1:]
        steps = list(range(GENERATIONS + 1))
        for name, values in lines.items():
            yield self.setting | {
                "line": name,
                "step": steps,
                "value": _rounded(values),
            }


def _outcome(runs: pd.DataFrame) -> str:
    """Say how the median run ended, and how many runs succeeded."""
    error = runs["error"].median()
    ending = "solves it" if error <= SOLVED else f"ends at an error of {error:.3g}"
    successes = runs["success_fes"].count()
    return f"the median run {ending}, and {successes} of {len(runs)} runs succeed."


def _convergence(traces: pd.DataFrame) -> Row:
    """Return the error's quartiles, and the median F and CR while most runs go on."""
    by_fes = traces.groupby("fes")
    curves = {"fes": by_fes.size().index.tolist()}
    for name, share in {"low": 0.25, "error": 0.5, "high": 0.75}.items():
        quartile = by_fes["error"].quantile(share).clip(SOLVED)
        curves[name] = _rounded(quartile, digits=5)
    most_are_running = by_fes["running"].mean() >= 0.5
    for parameter in ("F", "CR"):
        median = by_fes[parameter].median()
        curves[parameter] = _rounded(median[most_are_running])
    return curves


def _results(lab: report.Lab) -> Iterator[Row]:
    """Yield a row for each of the thesis's algorithms on each of its problems."""
    study = lab.at_max_fes(THESIS_ALGORITHMS)
    columns = ["function", "dim", "algorithm"]
    runs = study.runs.groupby(columns)
    for cell, traces in study.traces.query("fes >= 100").groupby(columns):
        function, dim, algorithm = cell
        name = report.title(algorithm)
        outcome = _outcome(runs.get_group(cell))
        row = {"problem": int(function), "dim": int(dim), "name": name}
        row["sentences"] = [f"{name}: {outcome}"]
        yield row | _convergence(traces)


def _steered_vde(setting: Row, name: str) -> VDE3:
    """Return VDE-3 with one setting of the controls, each of which moves F and CR."""
    alpha = setting["alpha"]
    r = setting["r"]
    adaptation = {"alpha_F": alpha, "alpha_CR": alpha * 2 / 3, "r_F": r, "r_CR": r / 2}
    limits = {"c_min": setting["c_min"], "CR_min": setting["CR_min"]}
    return VDE3(**adaptation, **limits, pop_size=_MAP_NP, name=name)


def _map_cells(fixed: Study) -> list[Row]:
    """Return a rectangle, with its standing, for each F and CR on each function."""
    by_cell = report.standings(fixed).groupby(["function", "F", "CR"], as_index=False)
    cells = by_cell["standing"].mean()
    rates = np.unique(cells["CR"])
    midpoints = (rates[1:] + rates[:-1]) / 2
    edges = np.r_[-0.05, midpoints, 1.05]
    column = rates.searchsorted(cells["CR"])
    best = cells.groupby("function")["standing"].transform("max")
    cells["left"] = edges[column]
    cells["right"] = edges[column + 1]
    cells["is_best"] = cells["standing"] == best
    cells["bottom"] = cells["F"] - 0.05
    cells["top"] = cells["F"] + 0.05
    return cells.round(3).rename(columns={"function": "problem"}).to_dict("records")


def _share_beaten(standings: pd.Series, rival_standings: pd.Series) -> float:
    """Return the share of all pairs of runs that the first wins. A tie counts half."""
    margins = np.subtract.outer(standings.to_numpy(), rival_standings.to_numpy())
    return np.mean(np.sign(margins) + 1) / 2


def _path_and_reach(traces: pd.DataFrame, settings: pd.Series) -> Row:
    """Return a VDE's median path over the map, and the area that its limits allow."""
    path = median_path(traces)
    row = {"step": list(range(len(path))), "last": len(path) - 1}
    row["x"] = _rounded(path["CR_ema"])
    row["y"] = _rounded(path["F_ema"])
    rates = np.geomspace(max(settings["CR_min"], 0.01), 1, 25)
    row["reach"] = _rounded(rates)
    top_of_chart = max(1.15, path["F_ema"].max() + 0.1)
    for edge, limit in {"least": "c_min", "most": "c_max"}.items():
        F = mutation_factor(float(settings[limit]), rates, _MAP_NP)
        row[edge] = _rounded(F.clip(max=top_of_chart))
    return row


def _paths(fixed: Study, steered: Study, controls: dict[str, Row]) -> Iterator[Row]:
    """Yield a row for each function and each VDE, whose `controls` go by its name."""
    standings = report.standings(report.joined([fixed, steered]))
    is_steered = standings["algorithm"].isin(controls)
    map_standings = standings[~is_steered].groupby("function")["standing"]
    columns = ["function", "algorithm"]
    vde_standings = standings[is_steered].groupby(columns)["standing"]
    traces = steered.traces.query("running").groupby(columns)
    settings = steered.settings.set_index(columns)
    for cell in itertools.product(STEERING["problem"], controls):
        function, name = cell
        path = _path_and_reach(traces.get_group(cell), settings.loc[cell])
        beaten = _share_beaten(
            vde_standings.get_group(cell), map_standings.get_group(function)
        )
        sentence = f"On average, a run of VDE-3 beats {beaten:.0%} of the map's runs."
        yield {"problem": function, **controls[name], **path, "sentences": [sentence]}


def _steering(lab: report.Lab) -> dict[str, list[Row]]:
    """Return the cells of the maps, and the paths that VDE-3 takes over them."""
    choices = dict(STEERING)
    size = _MAP_SIZE | {"functions": choices.pop("problem")}
    controls = {f"setting {k}": setting for k, setting in enumerate(_grid(choices))}
    vdes = [_steered_vde(setting, name) for name, setting in controls.items()]
    des = [DE(F=F, CR=CR, pop_size=_MAP_NP) for F in _MAP_F for CR in _MAP_CR]
    fixed_plan = lab.plan(des, **size, traces=False)
    steered_plan = lab.plan(vdes, **size)
    fixed, steered = lab.run(fixed_plan, steered_plan)
    return {"cells": _map_cells(fixed), "paths": list(_paths(fixed, steered, controls))}


def _against_rivals(line: Row) -> list[str]:
    """Say how a VDE of the sweep fares against its two rivals, a sentence for each."""
    name = report.title(line["algorithm"])
    thesis_limit = _THESIS_C_MIN[line["algorithm"]]
    if line["c_min"] == thesis_limit:
        first = "This is the thesis's own limit. Move it, to compare another with it."
    else:
        A = line["A against the thesis's"]
        first = f"Against {name} with the thesis's limit of {thesis_limit}: A = {A}."
    control = f"{name} that cannot learn F, but keeps it near the floor"
    A = line["A against a fixed average"]
    return [first, f"Against a {control} (a fixed average): A = {A}."]


def _limits() -> Iterator[Row]:
    """Yield a row for each setting of the sweep of c_min, from its saved tables."""
    settled = pd.read_csv(_SWEEP / "settled_F.csv", index_col=["algorithm", "dim"])
    sweep = pd.read_csv(_SWEEP / "limit_sweep.csv")
    for line in sweep.to_dict("records"):
        algorithm = line["algorithm"]
        c_min = line["c_min"]
        settled_F = settled.loc[f"{algorithm} {c_min}", line["dim"]]
        row = {"algorithm": algorithm, "dim": line["dim"], "c_min": c_min}
        row["least"] = line["least F"]
        row["function"] = settled_F.index.tolist()
        row["F"] = _rounded(settled_F)
        row["sentences"] = _against_rivals(line)
        yield row


def data_sets() -> dict[str, list[Row]]:
    """Return all data sets, by the names that the charts ask for."""
    films = [_Film(setting) for setting in _grid(POPULATION)]
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.redirect_stdout(io.StringIO()),
    ):
        lab = report.Lab("book", {"output": scratch})
        data = {"landscapes": list(_landscapes()), "results": list(_results(lab))}
        data["frames"] = [frame for film in films for frame in film.frames()]
        data["curves"] = [curve for film in films for curve in film.curves()]
        data["limits"] = list(_limits())
        return data | _steering(lab)
