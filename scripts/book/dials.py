"""The dials that work without a kernel: their controls, HTML and scripts."""

import html
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import altair as alt
import vl_convert

import vdelib
from book import charts, dial_data
from book.dial_data import GENERATIONS, LIMITS, POPULATION, STEERING, THESIS_ALGORITHMS
from vdelib import report


@dataclass(frozen=True)
class Control:
    """A menu or a slider."""

    label: str
    choices: Mapping[object, str]  # each value, with the text that shows it
    default: object
    is_slider: bool = False


@dataclass(frozen=True)
class Dial:
    """Some charts, and the controls that set them."""

    draw: Callable[[], list[alt.TopLevelMixin]]
    controls: dict[str, Control]
    caption: str
    # The data set whose chosen rows have `sentences`, which go below the charts.
    readout: str = ""


def _menu(label: str, values: Iterable[object], default: object) -> Control:
    """Return a menu that shows its values as they are."""
    return Control(label, {value: str(value) for value in values}, default)


def _function_menu(numbers: Iterable[int], default: int) -> Control:
    """Return a menu of CEC 2005's functions."""
    names = {n: f"F{n}  {vdelib.cec2005.problem(n).name}" for n in numbers}
    return Control("function", names, default)


def _algorithm_menu(names: Iterable[str], default: str) -> Control:
    """Return a menu of algorithms."""
    return Control("algorithm", {name: report.title(name) for name in names}, default)


def _slider(label: str, values: Iterable[float], default: float) -> Control:
    """Return a slider that stops at these values."""
    choices = {value: f"{value:g}" for value in values}
    return Control(label, choices, default, is_slider=True)


_POPULATION = Dial(
    charts.population,
    {
        "problem": _function_menu(POPULATION["problem"], 9),
        "algorithm": _algorithm_menu(POPULATION["algorithm"], "de"),
        "F": _slider("F", POPULATION["F"], 0.5),
        "CR": _slider("CR", POPULATION["CR"], 0.9),
        "NP": _slider("NP", POPULATION["NP"], 30),
        "generation": _slider("generation", range(GENERATIONS + 1), 8),
    },
    "One run in two variables. Orange dots are the members, and blue crosses their "
    "trials. Darker is lower, and the gold diamond is the minimum. The curves follow "
    "the best member's error, the members' spread, and F and CR; an upright line "
    "marks the generation shown. For a VDE, the dials set where F and CR start.",
)
_RESULTS = Dial(
    charts.results,
    {
        "problem": _function_menu(range(1, 26), 6),
        "dim": _menu("dimension", [10, 30], 10),
        "shown": _menu("show", ["all", *map(report.title, THESIS_ALGORITHMS)], "all"),
    },
    "The thesis's four algorithms on one problem, within the contest's budget. The "
    "lines are medians of the runs, and may cover each other. A run solves the "
    "problem at an error of 1e-8. To succeed is easier: it need only reach the "
    "contest's accuracy level.",
    readout="results",
)
_STEERING = Dial(
    charts.steering,
    {
        "problem": _function_menu(STEERING["problem"], 10),
        "alpha": _slider("α", STEERING["alpha"], 0.06),
        "r": _slider("r", STEERING["r"], 0.1),
        "c_min": _slider("least c", STEERING["c_min"], 1.2),
        "CR_min": _slider("least CR", STEERING["CR_min"], 0.7),
    },
    "Each cell is classic DE with that F and CR. Darker is better, and the gold "
    "diamond marks the best. The orange line is VDE-3's median path, and it can reach "
    "what is shaded pink. Each has ten runs of 100,000 evaluations, with NP = 50. To "
    "beat 50% of the map's runs is as good as to pick a cell at random.",
    readout="paths",
)
_LIMIT = Dial(
    charts.limit,
    {
        "c_min": _slider("c_min", LIMITS, 1.25),
        "algorithm": _algorithm_menu(["vde1", "vde3"], "vde1"),
        "dim": _menu("dimension", [30, 10], 30),
    },
    "Move the limit c_min, which puts a floor under F. Each dot is where F settles on "
    "one function, and the grey area is what the limit forbids. At high limits most "
    "dots stay just above it. At low limits they stop far above it. A is the chance "
    "that a run of this VDE ends with a lower error than a run of its rival, averaged "
    "over the functions. So 0.5 is no difference, and more is better. In brackets is "
    "the 95% interval; if it includes 0.5, no difference is shown.",
    readout="limits",
)
# By the names that the notebooks' tags give them.
DIALS = {
    "population": _POPULATION,
    "results": _RESULTS,
    "steering": _STEERING,
    "limit": _LIMIT,
}


def _field(name: str, control: Control) -> str:
    """Return a control's HTML field, whose value is an index into its choices."""
    values = list(control.choices)
    default_index = values.index(control.default)
    listed = html.escape(json.dumps(values))
    attributes = f'name="{name}" autocomplete="off" data-values="{listed}"'
    if control.is_slider:
        attributes += f' max="{len(values) - 1}" value="{default_index}"'
        return f'<input type="range" {attributes}><output></output>'
    options = ""
    for index, text in enumerate(control.choices.values()):
        selected = " selected" if index == default_index else ""
        options += f'<option value="{index}"{selected}>{html.escape(text)}</option>'
    return f"<select {attributes}>{options}</select>"


def as_html(name: str) -> str:
    """Return a dial's controls, and the place where `dials.js` draws its charts."""
    dial = DIALS[name]
    controls = ""
    for control_name, control in dial.controls.items():
        field = _field(control_name, control)
        controls += f"<label><span>{control.label}</span>{field}</label>"
    if "generation" in dial.controls:
        controls += '<button type="button">play</button>'
    caption = html.escape(dial.caption)
    return (
        f'<figure class="dial" id="dial-{name}" data-dial="{name}">'
        f'<div class="controls">{controls}</div>'
        f'<div class="charts" role="img" aria-label="{caption}"></div>'
        f'<div class="readout" data-set="{dial.readout}" aria-live="polite"></div>'
        "<noscript>The dials need JavaScript.</noscript>"
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _specification(chart: alt.TopLevelMixin, dial: Dial) -> dict[str, object]:
    """Return a chart as Vega-Lite, with a signal for each of the dial's controls."""
    for name, control in dial.controls.items():
        chart = chart.add_params(alt.param(f"{name}_", value=control.default))
    chart = chart.properties(
        width="container", autosize={"type": "fit", "contains": "padding"}
    )
    chart = chart.configure_axis(
        labelFontSize=12, titleFontSize=13, titleFontWeight="normal", grid=False
    )
    chart = chart.configure_legend(labelFontSize=12, symbolOpacity=1, columnPadding=6)
    return chart.to_dict()


def write_scripts(folder: Path) -> None:
    """Write Vega and the dials as scripts, as a page on a disk may fetch no data."""
    specifications = {}
    for name, dial in DIALS.items():
        specifications[name] = [_specification(chart, dial) for chart in dial.draw()]
    content = {"data": dial_data.data_sets(), "specs": specifications}
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    (folder / "dial_data.js").write_text(f"const DIALS = {text};", encoding="utf-8")

    major, minor, _ = alt.SCHEMA_VERSION.split(".")
    bundle = vl_convert.javascript_bundle(vl_version=f"{major}.{minor}")
    # Inside a function, as its names would clash with Sphinx's.
    (folder / "vega.js").write_text(f"(() => {{{bundle}\n}})();", encoding="utf-8")
