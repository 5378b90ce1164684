import numpy as np
import shapely
import xarray as xr
from support import jobs, shapes

import heliocube
from heliocube.forecast.dayahead import arrays, targets


def test_a_cube_as_the_target_gives_cells_within_its_shape(job, tmp_path):
    corner = shapes.geojson(tmp_path / "corner.geojson", {"": shapely.box(-122.24, 37.32, -122.12, 37.40)})
    keys = {"period": jobs.period("2019-10-02T18:00", "2019-10-02T21:00"), "estimator": "heliosat"}
    heliocube.run(settings := job(region={"shape": str(corner), "bounds": jobs.BOUNDS}, **keys))
    cube = jobs.cube(settings)
    runs = xr.zeros_like(cube[["ghi"]]).rename(time="reference_time").expand_dims(step=[np.timedelta64(1, "h")])
    for given in (cube, cube.isel(x=slice(5, None))):
        drawn = targets.of(given, arrays.runs_of(runs)[0], None, 10, 0)
        assert len(drawn) == 10 and all(np.isfinite(each.record["value"]).all() for each in drawn)
