"""The dials that work without a kernel: Altair charts, and controls that set them."""

import contextlib
import html
import io
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import altair as alt
import vl_convert

import vdelib
from book import dial_data
from vdelib import report

BLUE, ORANGE, PINK = "#0072B2", "#D55E00", "#CC79A7"
_ERROR_AXIS = {
    "tickCount": 6,
    "labelExpr": "datum.label && format(datum.value, datum.value < 0.01 || datum.value > 9999 ? '~e' : '~g')",
}
_THESIS = ["de", "vde1", "vde2", "vde3"]


class Control(NamedTuple):
    label: str
    choices: Mapping[object, str]
    first: object
    is_slider: bool = False


def _menu(numbers: list[int], first: int) -> Control:
    return Control(
        "function",
        {n: f"F{n}  {vdelib.cec2005.problem(n).name}" for n in numbers},
        first,
    )


def _slider(label: str, values: list[float], first: float) -> Control:
    return Control(
        label, {value: f"{value:g}" for value in values}, first, is_slider=True
    )


_FILM, _STEER = dial_data.POPULATION, dial_data.STEERING
CONTROLS = {
    "population": {
        "problem": _menu(_FILM["problem"], 9),
        "algorithm": Control(
            "algorithm", {name: report.title(name) for name in _FILM["algorithm"]}, "de"
        ),
        "F": _slider("F", _FILM["F"], 0.5),
        "CR": _slider("CR", _FILM["CR"], 0.9),
        "NP": _slider("NP", _FILM["NP"], 30),
        "generation": _slider("generation", list(range(dial_data.GENERATIONS + 1)), 8),
    },
    "results": {
        "problem": _menu(list(range(1, 26)), 6),
        "dim": Control("dimension", {10: "10", 30: "30"}, 10),
        "shown": Control(
            "show", {name: name for name in ["all", *map(report.title, _THESIS)]}, "all"
        ),
    },
    "steering": {
        "problem": _menu(_STEER["problem"], 10),
        "alpha": _slider("α", _STEER["alpha"], 0.06),
        "r": _slider("r", _STEER["r"], 0.1),
        "c_min": _slider("least c", _STEER["c_min"], 1.2),
        "CR_min": _slider("least CR", _STEER["CR_min"], 0.7),
    },
    "limit": {
        "c_min": _slider("c_min", dial_data.LIMITS, 1.25),
        "algorithm": Control(
            "algorithm", {name: report.title(name) for name in ("vde1", "vde3")}, "vde1"
        ),
        "dim": Control("dimension", {30: "30", 10: "10"}, 30),
    },
}
CAPTIONS = {
    "population": "One run in two variables. Orange dots are the members, and blue crosses their trials. "
    "Darker is lower, and the gold diamond is the minimum. For a VDE, the dials set where F and CR start.",
    "results": "The thesis's four algorithms on one problem, within the contest's budget. The text gives the "
    "median run's end, and counts the successful runs.",
    "steering": "VDE-3's median path over ten runs of 100,000 evaluations, with NP = 50. It can reach what "
    "is shaded pink, and the gold diamond marks the best cell.",
    "limit": "Move the limit c_min. Each dot is where F settles on one function, and the grey area is what "
    "the limit forbids. At high limits most dots stay just above it. At low limits they stop far above it.",
}


def _chosen(data: str, *names: str) -> alt.Chart:
    """The rows that the controls of these names select."""
    return alt.Chart(alt.NamedData(data)).transform_filter(
        " && ".join(f"datum.{n} == {n}_" for n in names)
    )


def _gold(chart: alt.Chart) -> alt.Chart:
    return chart.mark_point(
        shape="diamond",
        fill="gold",
        stroke="black",
        strokeWidth=0.8,
        size=220,
        opacity=1,
    )


def _colours(field: str, colours: Mapping[str, str]) -> alt.Color:
    scale = {"domain": list(colours), "range": list(colours.values())}
    return (
        alt.Color(f"{field}:N")
        .scale(**scale)
        .legend(title=None, orient="top", symbolType="stroke")
    )


def _population() -> list[alt.TopLevelMixin]:
    def at(x: str, y: str) -> tuple[alt.X, alt.Y]:
        return alt.X(f"{x}:Q", axis=None).scale(domain=[0, 1000]), alt.Y(
            f"{y}:Q", axis=None
        ).scale(domain=[0, 1000])

    ground = _chosen("landscapes", "problem")
    whole = {"x": 0, "y": 0, "width": alt.expr("width"), "height": alt.expr("height")}
    picture = ground.mark_image(
        **whole, aspect=False, align="left", baseline="top"
    ).encode(url="picture:N")
    frame = _chosen("frames", *CONTROLS["population"]).transform_flatten(
        ["x", "y", "u", "v"]
    )
    trials = frame.mark_point(
        shape="cross", angle=45, filled=True, color=BLUE, size=45, opacity=1
    )
    members = frame.mark_circle(
        color=ORANGE, stroke="white", strokeWidth=0.6, size=60, opacity=1
    )
    square = picture + _gold(ground).encode(*at("x", "y"))
    square += trials.encode(*at("u", "v")) + members.encode(*at("x", "y"))

    curves = _chosen("curves", *_FILM).transform_flatten(["step", "value"])
    step = alt.X("step:Q", title="generation")
    now = (
        curves.transform_filter("datum.step == generation_")
        .mark_rule(color="#555")
        .encode(step)
    )

    def plot(colours: dict[str, str], value: alt.Y) -> alt.LayerChart:
        lines = curves.transform_filter(
            alt.FieldOneOfPredicate("line", list(colours))
        ).mark_line(clip=True)
        return (lines.encode(step, value, _colours("line", colours)) + now).properties(
            height=260
        )

    value = alt.Y("value:Q", title=None)
    return [
        square.properties(height=320),
        plot(
            {"error": "black", "spread": ORANGE},
            value.scale(type="log").axis(**_ERROR_AXIS),
        ),
        plot({"F": BLUE, "CR": "#777"}, value.scale(domain=[-0.05, 1.25], nice=False)),
    ]


def _results() -> list[alt.TopLevelMixin]:
    rows = _chosen("results", "problem", "dim")
    colour = _colours(
        "name", {report.title(name): report.look(name)["color"] for name in _THESIS}
    )
    curves = rows.transform_flatten(["fes", "low", "error", "high", "F", "CR"])
    fes = (
        alt.X("fes:Q", title="evaluations")
        .scale(type="log", nice=False)
        .axis(format="~s", tickCount=4)
    )

    def lines(value: alt.Y) -> alt.Chart:
        shown = (
            alt.when("shown_ == 'all' || datum.name == shown_")
            .then(alt.value(1))
            .otherwise(alt.value(0.12))
        )
        return curves.mark_line().encode(fes, value, colour, opacity=shown)

    error = (
        alt.Y("error:Q", title="error")
        .scale(type="log", nice=False)
        .axis(**_ERROR_AXIS)
    )
    bands = curves.mark_area(opacity=0.12).encode(
        fes, alt.Y("low:Q"), alt.Y2("high:Q"), colour
    )
    summary = rows.mark_text(x=0, align="left", fontSize=13).encode(
        alt.Y("name:N", axis=None), text="summary:N"
    )
    return [
        (lines(error) + bands).properties(height=260),
        *(
            lines(alt.Y(f"{name}:Q").scale(zero=False)).properties(height=260)
            for name in ("F", "CR")
        ),
        summary.properties(height=85, view={"stroke": None}),
    ]


def _steering() -> list[alt.TopLevelMixin]:
    def at(x: str, y: str) -> tuple[alt.X, alt.Y]:
        across = alt.X(f"{x}:Q", title="CR").scale(domain=[-0.05, 1.05], nice=False)
        return across, alt.Y(f"{y}:Q", title="F").scale(domainMin=0.05, nice=False)

    cells, setting = _chosen("cells", "problem"), _chosen("paths", *_STEER)
    shade = alt.Color("standing:Q", legend=None).scale(
        type="pow", exponent=3, domain=[0, 1], range=["white", "black"]
    )
    ground = cells.mark_rect().encode(
        *at("left", "bottom"), alt.X2("right:Q"), alt.Y2("top:Q"), shade
    )
    reach = setting.transform_flatten(["reach", "least", "most"])
    reach = reach.mark_area(color=PINK, fillOpacity=0.35, stroke=PINK, clip=True)
    path = setting.transform_flatten(["step", "x", "y"]).encode(
        *at("x", "y"), order="step:Q"
    )
    end = path.transform_filter("datum.step == datum.last")
    layers = [
        ground,
        reach.encode(*at("reach", "least"), alt.Y2("most:Q")),
        _gold(cells.transform_filter("datum.is_best")).encode(*at("CR", "F")),
        path.mark_line(color="white", strokeWidth=5, strokeJoin="round", clip=True),
        path.mark_line(color=ORANGE, strokeJoin="round", clip=True),
        end.mark_circle(color=ORANGE, stroke="white", size=110, opacity=1, clip=True),
        setting.mark_text(x=0, y=-12, align="left", fontSize=14).encode(
            text="summary:N"
        ),
    ]
    return [alt.layer(*layers).properties(height=400)]


def _limit() -> list[alt.TopLevelMixin]:
    setting = _chosen("limits", *CONTROLS["limit"])
    F = alt.Y("F:Q", title="F").scale(domain=[0, 1.05], nice=False)
    dots = setting.transform_flatten(["function", "F"]).mark_circle(
        color=BLUE, size=80, opacity=1
    )
    floor = (
        setting.transform_calculate(F="0")
        .mark_rect(color="#ddd")
        .encode(F, alt.Y2("least:Q"))
    )
    texts = [
        setting.mark_text(x=0, y=y, align="left", fontSize=13).encode(text=f"{name}:N")
        for name, y in [("against_thesis", -30), ("against_held", -12)]
    ]
    return [
        alt.layer(
            floor, dots.encode(alt.X("function:N", sort=None), F), *texts
        ).properties(height=340)
    ]


def as_html(name: str) -> str:
    """A dial's controls and the place of its charts, which `dials.js` brings to life."""
    parts = []
    for signal, control in CONTROLS[name].items():
        values, place = (
            list(control.choices),
            list(control.choices).index(control.first),
        )
        common = f'name="{signal}" autocomplete="off" data-values="{html.escape(json.dumps(values))}"'
        if control.is_slider:
            field = f'<input type="range" {common} max="{len(values) - 1}" value="{place}"><output></output>'
        else:
            texts = enumerate(map(html.escape, control.choices.values()))
            options = (
                f'<option value="{k}"{" selected" * (k == place)}>{text}</option>'
                for k, text in texts
            )
            field = f"<select {common}>{''.join(options)}</select>"
        parts.append(f"<label><span>{control.label}</span>{field}</label>")
    play = '<button type="button">play</button>' * ("generation" in CONTROLS[name])
    caption = html.escape(CAPTIONS[name])
    return (
        f'<figure class="dial" id="dial-{name}" data-dial="{name}">'
        f'<div class="controls">{"".join(parts)}{play}</div>'
        f'<div class="charts" role="img" aria-label="{caption}"></div>'
        f"<noscript>The dials need JavaScript.</noscript><figcaption>{caption}</figcaption></figure>"
    )


def write_scripts(folder: Path) -> None:
    """As scripts, since a page that is opened from a disk may fetch no data."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.redirect_stdout(io.StringIO()),
    ):
        lab = report.Lab("book", {"output": scratch})
        data = {"landscapes": dial_data.landscapes(), "results": dial_data.results(lab)}
        data["frames"], data["curves"] = dial_data.films()
        data["limits"] = dial_data.limits()
        data["cells"], data["paths"] = dial_data.steering(lab)
    specs = {
        name: [
            chart.add_params(
                *(alt.param(f"{n}_", value=c.first) for n, c in CONTROLS[name].items())
            )
            .properties(
                width="container", autosize={"type": "fit", "contains": "padding"}
            )
            .configure_axis(
                labelFontSize=12, titleFontSize=13, titleFontWeight="normal", grid=False
            )
            .configure_legend(labelFontSize=12, symbolOpacity=1, columnPadding=6)
            .to_dict()
            for chart in charts
        ]
        for name, charts in {
            "population": _population(),
            "results": _results(),
            "steering": _steering(),
            "limit": _limit(),
        }.items()
    }
    content = json.dumps(
        {"data": data, "specs": specs}, separators=(",", ":"), allow_nan=False
    )
    (folder / "dial_data.js").write_text(f"const DIALS = {content};", encoding="utf-8")
    version = ".".join(alt.SCHEMA_VERSION.split(".")[:2])
    bundle = vl_convert.javascript_bundle(
        vl_version=version
    )  # its own names would clash with Sphinx's
    (folder / "vega.js").write_text(f"(() => {{{bundle}\n}})();", encoding="utf-8")
