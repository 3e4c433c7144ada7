"""What an optimisation found."""

import functools
import html
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from vdelib.engine.log import COLUMNS, PARAMETERS
from vdelib.engine.native.lanes import Array
from vdelib.optimize.constraints import INFEASIBLE

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"F": "#0072B2", "CR": "#D55E00", "c": "#009E73"}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `minimize` or an `Optimizer` found, under scipy's names.

    `result["x"]` works as `result.x` does.

    x: the best point.
    fun: its value.
    nfev: the number of points that were evaluated.
    nit: the number of generations, the rounds of the search after its first points.
    success: whether a point was found that has a finite value and meets the
        constraints. It does not say that this point is the minimum.
    message: why the run stopped.
    constr_violation: by how much `x` breaks the constraints, summed over them; 0 if it
        meets them.
    algorithm: the algorithm's label.
    seed: the seed that repeats the run.

    `history` has the course of the run, and `plot()` draws it.
    """

    x: "Array"
    fun: float
    nfev: int
    nit: int
    success: bool
    message: str
    constr_violation: float
    algorithm: str
    seed: int
    _rows: "Array" = field(kw_only=True)
    _bias: float | None = field(kw_only=True)  # a CEC problem's; its rows hold errors
    _constrained: bool = field(kw_only=True)

    # scipy's result is also a dict. Ours is not iterable, so numpy and pandas take it
    # for one object.
    __iter__ = None

    def keys(self) -> list[str]:
        """The names of the fields, from "x" to "seed"."""
        return [name for name in self.__dataclass_fields__ if not name.startswith("_")]

    def items(self) -> list[tuple[str, Any]]:
        """A (name, value) pair for each field."""
        return list(dict(self).items())

    def get(self, name: str, default: object = None) -> Any:  # noqa: ANN401
        """A field's value, as from a dict.

        name: one of `keys()`.
        default: what to return if there is no such field.
        """
        return dict(self).get(name, default)

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def __getitem__(self, name: str) -> Any:  # noqa: ANN401
        if name not in self:
            raise KeyError(f"a result has {', '.join(self.keys())}, not {name!r}")
        return getattr(self, name)

    @functools.cached_property
    def history(self) -> "pd.DataFrame":
        """A table with a row for each generation. Row 0 is the first population.

        `fes` is the number of evaluations so far, and `best` the best value. A suite's
        problem also has `error`, the distance of that value from the minimum. Where the
        algorithm has them, `F` is the step size, `CR` the crossover rate, `F_ema` and
        `CR_ema` their moving averages, and `c` the variance factor. If each trial has
        its own F and CR, the table has their means.
        """
        import pandas as pd

        table = pd.DataFrame(self._rows.copy(), columns=list(COLUMNS))
        table = table.astype({"fes": int})
        if self._constrained:
            table["best"] = table["best"].mask(table["best"] >= INFEASIBLE, np.inf)
        if self._bias is not None:
            table.insert(2, "error", table["best"])
            table["best"] = table["error"] + self._bias
        unused = [name for name in PARAMETERS if table[name].isna().all()]
        return table.drop(columns=unused).rename_axis("generation")

    def _fields(self) -> dict[str, str]:
        """Return the fields as they are shown, in that order."""
        x = np.array2string(
            self.x, precision=6, threshold=12, edgeitems=4, max_line_width=200
        )
        fields = {
            "message": self.message,
            "success": str(self.success),
            "fun": f"{self.fun:.10g}",
            "x": x,
        }
        if self._constrained:
            fields["constr_violation"] = f"{self.constr_violation:.3g}"
        for name in ("nfev", "nit", "algorithm", "seed"):
            fields[name] = str(self[name])
        return fields

    def __repr__(self) -> str:
        fields = self._fields()
        width = max(map(len, fields))
        lines = [f"{name:>{width}}: {value}" for name, value in fields.items()]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        """Return the fields as a table for Jupyter."""
        rows = ""
        for name, value in self._fields().items():
            cell = f'<td style="text-align: left">{html.escape(value)}</td>'
            rows += f"<tr><th>{name}</th>{cell}</tr>"
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'

    def plot(self) -> "Figure":
        """Draw the `history`: the best value on one plot, and F, CR and c on another.

        Returns the matplotlib figure.
        """
        from vdelib.support import drawing

        scale = max(1, drawing.text_scale())
        figure = drawing.new_figure(9 * scale, 3.3 * scale)
        is_narrow = figure.get_figwidth() < 5.5 * drawing.text_scale()
        left, right = figure.subplots(2, 1) if is_narrow else figure.subplots(1, 2)
        self._plot_best(left)
        self._plot_parameters(right)
        for axes in (left, right):
            axes.locator_params(axis="x", nbins=5)
        figure.suptitle(drawing.literal(self.algorithm))
        return drawing.shown_once(figure)

    def _plot_best(self, axes: "Axes") -> None:
        """Draw the best value, or a suite's best error, against the evaluations."""
        from vdelib.support import drawing

        has_errors = self._bias is not None
        best = self.history["error" if has_errors else "best"]
        best = best.replace(np.inf, np.nan)
        evaluations = self.history["fes"]
        axes.plot(evaluations, best, color=drawing.ink(), drawstyle="steps-post")
        if best.min() >= 0 and best.max() > 10 * best.min():
            axes.set_yscale("log")
        axes.set_xlabel("evaluations")
        axes.set_ylabel("best error" if has_errors else "best value")

    def _plot_parameters(self, axes: "Axes") -> None:
        """Draw those of F, CR, their averages and c that the algorithm has."""
        from vdelib.support import drawing

        history = self.history
        for name in history.columns.intersection(list(PARAMETERS)):
            (line,) = axes.plot(history["fes"], history[name])
            line.set_label(drawing.literal(name))
            line.set_color(_COLOURS[name.removesuffix("_ema")])
            if f"{name}_ema" in history:  # a backdrop to its average
                line.set(alpha=0.3, linewidth=0.6)
            else:
                line.set_linewidth(0.8 if name == "c" else 1.3)
        axes.set(xlabel="evaluations", ylabel="parameter")
        if axes.lines:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
