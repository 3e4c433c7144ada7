"""The Altair charts of the dials.

A control's value is the signal of its name with an underscore, such as `dim_`.
"""

import altair as alt

from book.dial_data import POPULATION, STEERING, THESIS_ALGORITHMS
from vdelib import report

BLUE = "#0072B2"
ORANGE = "#D55E00"
PINK = "#CC79A7"
_ERROR_AXIS = {
    "tickCount": 6,
    "labelExpr": "datum.label && format(datum.value, "
    "datum.value < 0.01 || datum.value > 9999 ? '~e' : '~g')",
}


def _selected(data_set: str, *controls: str) -> alt.Chart:
    """Return a chart of the rows that these controls select."""
    conditions = [f"datum.{name} == {name}_" for name in controls]
    return alt.Chart(alt.NamedData(data_set)).transform_filter(" && ".join(conditions))


def _gold_diamond(chart: alt.Chart) -> alt.Chart:
    """Mark a chart's rows as the best."""
    return chart.mark_point(
        shape="diamond",
        fill="gold",
        stroke="black",
        strokeWidth=0.8,
        size=220,
        opacity=1,
    )


def _colour_by(field: str, colours: dict[str, str]) -> alt.Color:
    """Return the colours of a field's values, with a legend on top."""
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    legend = alt.Legend(title=None, orient="top", symbolType="stroke")
    return alt.Color(f"{field}:N", scale=scale, legend=legend)


def _in_landscape(chart: alt.Chart, x: str, y: str) -> alt.Chart:
    """Place a chart's marks in the landscape, by two fields in thousandths."""
    across = alt.X(f"{x}:Q", axis=None).scale(domain=[0, 1000])
    up = alt.Y(f"{y}:Q", axis=None).scale(domain=[0, 1000])
    return chart.encode(across, up)


def _film_frame() -> alt.LayerChart:
    """Draw one generation's members and trials on the landscape."""
    landscape = _selected("landscapes", "problem")
    whole = {"x": 0, "y": 0, "width": alt.expr("width"), "height": alt.expr("height")}
    picture = landscape.mark_image(**whole, aspect=False, align="left", baseline="top")
    frame = _selected("frames", *POPULATION, "generation")
    points = frame.transform_flatten(["x", "y", "u", "v"])
    trials = points.mark_point(
        shape="cross", angle=45, filled=True, color=BLUE, size=45, opacity=1
    )
    members = points.mark_circle(
        color=ORANGE, stroke="white", strokeWidth=0.6, size=60, opacity=1
    )
    chart = picture.encode(url="picture:N")
    chart += _in_landscape(_gold_diamond(landscape), "x", "y")
    chart += _in_landscape(trials, "u", "v") + _in_landscape(members, "x", "y")
    return chart.properties(height=320)


def _film_curves(colours: dict[str, str], value: alt.Y) -> alt.LayerChart:
    """Draw the curves that `colours` names, with a rule at the generation shown."""
    curves = _selected("curves", *POPULATION).transform_flatten(["step", "value"])
    step = alt.X("step:Q", title="generation")
    named = curves.transform_filter(alt.FieldOneOfPredicate("line", list(colours)))
    lines = named.mark_line(clip=True).encode(step, value, _colour_by("line", colours))
    now = curves.transform_filter("datum.step == generation_")
    rule = now.mark_rule(color="#555").encode(step)
    return (lines + rule).properties(height=260)


def population() -> list[alt.TopLevelMixin]:
    """Draw the film of one run, its progress, and its F and CR."""
    value = alt.Y("value:Q", title=None)
    logarithmic = value.scale(type="log").axis(**_ERROR_AXIS)
    linear = value.scale(domain=[-0.05, 1.25], nice=False)
    progress = _film_curves({"error": "black", "spread": ORANGE}, logarithmic)
    parameters = _film_curves({"F": BLUE, "CR": "#777"}, linear)
    return [_film_frame(), progress, parameters]


def results() -> list[alt.TopLevelMixin]:
    """Draw the error, F and CR of the thesis's algorithms."""
    rows = _selected("results", "problem", "dim")
    curves = rows.transform_flatten(["fes", "low", "error", "high", "F", "CR"])
    colours = {
        report.title(name): report.look(name)["color"] for name in THESIS_ALGORITHMS
    }
    colour = _colour_by("name", colours)
    fes = alt.X("fes:Q", title="evaluations").scale(type="log", nice=False)
    fes = fes.axis(format="~s", tickCount=4)
    is_shown = alt.when("shown_ == 'all' || datum.name == shown_")
    opacity = is_shown.then(alt.value(1)).otherwise(alt.value(0.12))
    lines = curves.mark_line().encode(fes, colour, opacity=opacity)

    error = alt.Y("error:Q", title="error").scale(type="log", nice=False)
    medians = lines.encode(error.axis(**_ERROR_AXIS))
    bands = curves.mark_area(opacity=0.12)
    bands = bands.encode(fes, alt.Y("low:Q"), alt.Y2("high:Q"), colour)
    charts = [(medians + bands).properties(height=260)]
    for parameter in ("F", "CR"):
        value = alt.Y(f"{parameter}:Q").scale(zero=False)
        charts.append(lines.encode(value).properties(height=260))
    return charts


def _on_map(chart: alt.Chart, CR: str, F: str) -> alt.Chart:
    """Place a chart's marks on the map, by the fields that hold their CR and F."""
    across = alt.X(f"{CR}:Q", title="CR").scale(domain=[-0.05, 1.05], nice=False)
    up = alt.Y(f"{F}:Q", title="F").scale(domainMin=0.05, nice=False)
    return chart.encode(across, up)


def steering() -> list[alt.TopLevelMixin]:
    """Draw the map of fixed F and CR, with VDE-3's reach and path on it."""
    cells = _selected("cells", "problem")
    shade = alt.Color("standing:Q", legend=None).scale(
        type="pow", exponent=3, domain=[0, 1], range=["white", "black"]
    )
    ground = _on_map(cells.mark_rect(), "left", "bottom")
    ground = ground.encode(alt.X2("right:Q"), alt.Y2("top:Q"), shade)
    best = _on_map(_gold_diamond(cells.transform_filter("datum.is_best")), "CR", "F")

    setting = _selected("paths", *STEERING)
    reach = setting.transform_flatten(["reach", "least", "most"])
    reach = reach.mark_area(color=PINK, fillOpacity=0.35, stroke=PINK, clip=True)
    reach = _on_map(reach, "reach", "least").encode(alt.Y2("most:Q"))
    steps = setting.transform_flatten(["step", "x", "y"])
    steps = _on_map(steps, "x", "y").encode(order="step:Q")
    halo = steps.mark_line(color="white", strokeWidth=5, strokeJoin="round", clip=True)
    path = steps.mark_line(color=ORANGE, strokeJoin="round", clip=True)
    end = steps.transform_filter("datum.step == datum.last")
    end = end.mark_circle(color=ORANGE, stroke="white", size=110, opacity=1, clip=True)
    chart = alt.layer(ground, reach, best, halo, path, end)
    return [chart.properties(height=400)]


def limit() -> list[alt.TopLevelMixin]:
    """Draw where F settles on each function, above the area that c_min forbids."""
    setting = _selected("limits", "c_min", "algorithm", "dim")
    F = alt.Y("F:Q", title="F").scale(domain=[0, 1.05], nice=False)
    forbidden = setting.transform_calculate(F="0").mark_rect(color="#ddd")
    forbidden = forbidden.encode(F, alt.Y2("least:Q"))
    dots = setting.transform_flatten(["function", "F"])
    dots = dots.mark_circle(color=BLUE, size=80, opacity=1)
    dots = dots.encode(alt.X("function:N", sort=None), F)
    return [(forbidden + dots).properties(height=320)]
