"""When `tol` ends a run."""

import math

import numpy as np

from vdelib.optimize.search import Search

# Times the fall from the first good values: a difference that `tol` need not resolve.
_NEGLIGIBLE = 1e-12


class Convergence:
    """Follows the members' values, to judge how closely they must agree."""

    def __init__(self, search: Search, tol: float) -> None:
        self._search = search
        self._tol = tol
        self._highest = -math.inf  # of the feasible members' values so far
        self._first_good = -math.inf  # the second lowest of the first that differ

    def is_reached(self) -> bool:
        """Take in the latest generation, and tell whether the run has converged."""
        search = self._search
        run = search.run
        values = search.member_values
        is_feasible = values < search.feasible_below
        self._highest = float(values.max(initial=self._highest, where=is_feasible))
        best = float(run.log.tally.best)
        if not best < self._highest:  # nothing is feasible yet, or all was one plateau
            return False
        if self._first_good == -math.inf:
            levels = np.unique(values[is_feasible])
            if len(levels) > 2:
                # The lowest may be a guess, and the higher ones a penalty.
                self._first_good = float(levels[1])
        run.state.tolerance = self._tolerance(best)
        return search.algorithm.has_converged(run.pop, run.memory)

    def _tolerance(self, best: float) -> float:
        """Return the difference below which two values agree.

        That is `tol` times their size. A size a little below 1 counts as 1, or as less
        if the values have never differed by so much.
        """
        size = abs(best + (self._search.bias or 0))
        unit = min(1.0, self._highest - best)
        absolute = self._tol * unit
        if size < unit / 10:
            # Values on their way to 0 never agree, and only a long fall tells them
            # from those of a small minimum.
            fall = self._first_good - best
            absolute = min(absolute, _NEGLIGIBLE * fall)
        return max(self._tol * size, absolute)
