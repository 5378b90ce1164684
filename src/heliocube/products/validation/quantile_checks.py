"""Whether a forecast's quantiles are right, and how sharp: over all leads and for each, for either kind of forecast."""

import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube import verify
from heliocube._util import text
from heliocube.cube import quantiles
from heliocube.products import figures
from heliocube.products.validation import reliability_plot, tables
from heliocube.products.validation.tables import EVERY_LEAD, OVERALL
from heliocube.verify.quantiles import central_bands, chance_range
from heliocube.verify.tables import columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHOD = (
    "Pinball is the mean loss over the levels. The CRPS is that of the distribution that joins the quantiles by "
    "straight lines. Both, and the bands' mean widths, are in W/m². A measurement on a band's edge is inside it, and "
    "one of zero is left out if every quantile is zero too. Chance is the range in which the share of a calibrated "
    "forecast lies 19 times in 20, given that the errors of one day go together."
)


@dataclass(frozen=True)
class QuantileChecks:
    """The scores of a forecast's quantiles. Printing it gives their table.

    The station "Overall" and the lead "all" stand for all stations and all leads together.

    Attributes
    ----------
    scores : pandas.DataFrame
        A row for each station and lead, with the columns of `verify.quantile_scores`.
    reliability : pandas.DataFrame
        A row for each station, lead and `level`, with the `share_below` that quantile. A calibrated forecast's share
        lies between `chance_least` and `chance_most` 19 times in 20.
    outcomes : pandas.DataFrame
        The scores of each single forecast, and under each quantile's name whether the measurement lay below it.
    lead : str
        The name and unit of the column of leads, "minutes" or "hours".
    is_simulated : bool
        Whether the forecasts come from simulated input.
    """

    outcomes: pd.DataFrame
    lead: str
    is_simulated: bool

    @classmethod
    def of(cls, pairs: pd.DataFrame, lead: str, is_simulated: bool) -> "QuantileChecks | None":
        """`pairs` are of daylight, with `station`, `day`, the lead, `measured` and the quantiles, if there are any."""
        levels = {name: level for name, level in quantiles.among(pairs).items() if pairs[name].notna().any()}
        pairs = pairs.dropna(subset=list(levels))
        # A forecast that is certain of no light cannot miss then, and would make any band look better.
        pairs = pairs[(pairs[["measured", *levels]] > 0).any(axis=1)]
        if not levels or pairs.empty:
            return None
        measured = pairs["measured"].to_numpy()
        given = {level: pairs[name].to_numpy() for name, level in levels.items()}
        found = verify.quantile_scores(given, measured, [], lowest=0).drop_vars("count")
        outcomes = {str(name): each.values for name, each in found.items()}
        outcomes |= {name: verify.share_below(given[level], measured, []).values for name, level in levels.items()}
        return cls(pairs[["station", "day", lead]].assign(**outcomes), lead, is_simulated)

    @property
    def levels(self) -> dict[str, float]:
        return quantiles.among(self.outcomes)

    @property
    def bands(self) -> dict[str, float]:
        """The share that each central band should hold, by the name of its coverage."""
        found = central_bands(self.levels.values())
        return {f"coverage_{name}": round(upper - lower, 8) for name, (lower, upper) in found.items()}

    @cached_property
    def scores(self) -> pd.DataFrame:
        names = [name for name in self.outcomes.columns[3:] if name not in self.levels]
        return pd.DataFrame(
            about | {"count": len(own)} | dict(zip(names, own[names].to_numpy().mean(axis=0), strict=True))
            for about, own in self._groups()
        )

    @cached_property
    def reliability(self) -> pd.DataFrame:
        return pd.DataFrame(
            about
            | {"level": level, "count": len(own), "share_below": share, "chance_least": least, "chance_most": most}
            for about, own in self._groups()
            for level, share, least, most in shares(own, self.levels)
        )

    def _groups(self) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
        for station, table in tables.by_station(self.outcomes):
            for lead, own in [*table.groupby(self.lead), (EVERY_LEAD, table)]:
                yield {"station": station, self.lead: lead}, own

    def __str__(self) -> str:
        shown = columns(*(name for name in ("count", "pinball", "crps") if name in self.scores))
        for name, nominal in self.bands.items():
            shown |= {name: (f"In {100 * nominal:g}%", ".0%"), name.replace("coverage", "width"): ("Width", ".0f")}
        scores, rows = self.scores, {}
        for row in tables.overall(scores).to_dict("records"):
            rows[f"{row[self.lead]:g}" if row[self.lead] != EVERY_LEAD else "All"] = row
        if len(stations := scores[(scores["station"] != OVERALL) & (scores[self.lead] == EVERY_LEAD)]) > 1:
            rows |= {f"All, {' '.join(row['station'].split())}": row for row in stations.to_dict("records")}
        table = text.score_table(self.lead.capitalize(), rows, shown)
        return text.paragraphs(table, "\n".join([*self._verdicts(), textwrap.fill(_METHOD, 110)]))

    def _verdicts(self) -> Iterator[str]:
        days = text.counted(self.outcomes["day"].nunique(), "day")
        for nominal, share, least, most in shares(self.outcomes, self.bands):
            verdict = "too few" if share < least else "too many" if share > most else "which may be right"
            yield (
                f"The {100 * nominal:g}% band holds {share:.1%} of the measurements, {verdict}: over {days}, "
                f"chance allows {least:.1%} to {most:.1%}."
            )

    @property
    def files(self) -> dict[str, Callable[[], bytes]]:
        return {
            "quantiles.csv": lambda: tables.to_csv(self.scores, self.is_simulated),
            "reliability.csv": lambda: tables.to_csv(self.reliability, self.is_simulated, digits=6),
            "reliability.png": lambda: figures.png(self.draw()),
        }

    def draw(self) -> "Figure":
        """The reliability of all stations together: overall and in up to three ranges of leads. Then scores by lead."""
        outcomes, unit = self.outcomes, {"minutes": "min", "hours": "h"}[self.lead]
        leads, panels = np.unique(outcomes[self.lead]), {"All leads": shares(outcomes, self.levels)}
        nights = figures.after_gaps(leads)
        parts = np.split(leads, nights) if 0 < len(nights) < 3 else np.array_split(leads, min(len(leads), 3))
        for part in parts if len(leads) > 1 else []:
            label = " to ".join(f"{lead:g}" for lead in np.unique(part[[0, -1]]))
            panels[f"{label} {unit}"] = shares(outcomes[outcomes[self.lead].isin(part)], self.levels)
        held = np.array([shares(own, self.bands) for _, own in outcomes.groupby(self.lead)])
        scores = self.scores[(self.scores["station"] == OVERALL) & (self.scores[self.lead] != EVERY_LEAD)]
        return reliability_plot.draw(panels, held, scores.set_index(self.lead), self.is_simulated)


def shares(outcomes: pd.DataFrame, nominal: dict[str, float]) -> np.ndarray:
    """A row for each of these columns: its nominal share, its observed one, and the least and the most by chance."""
    days = np.unique(outcomes["day"], return_inverse=True)[1]
    counts, rows = np.bincount(days), []
    for name, share in nominal.items():
        hits = np.bincount(days, outcomes[name].to_numpy())
        rows.append((share, hits.sum() / counts.sum(), *chance_range(hits, counts, share)))
    return np.reshape(rows, (-1, 4))
