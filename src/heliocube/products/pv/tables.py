"""The totals of sites as one table."""

from collections.abc import Sequence

import pandas as pd

from heliocube.cube import saving
from heliocube.products.exports import to_csv
from heliocube.products.pv.site import SiteYield
from heliocube.stations.record import is_simulated


def totals_csv(sites: Sequence[SiteYield]) -> bytes:
    """A row for each site and span."""
    tables = []
    for each in sites:
        place, source = each.site.place, saving.table_source(is_simulated(each.site))
        about = {"site": place.name, "latitude": place.latitude, "longitude": place.longitude}
        about |= {"tilt": each.tilt, "azimuth": each.azimuth}
        totals = each.totals.round(3).reset_index()
        tables.append(pd.DataFrame(about, totals.index).join(totals).assign(source=source))
    return to_csv(pd.concat(tables), ["site"])
