# yaml-language-server: $schema=../docs/pipeline.schema.json
# The experiment of Chen (2024, ch. 5): GOES-16 around the seven SURFRAD stations in 2019.
# Copy it into an empty folder, and follow docs/satdl-surfrad.md. `heliocube run` on this region and period needs terabytes.
region:
  bounds: [-117, 33.5, -77, 49]
  crs: native
  resolution: 2000
period: {start: 2019-01-01, end: 2020-01-01, step: 5min}
satellite:
  source: goes-16
  bands: [1, 3, 4, 5, 6, 7, 9, 11]
stations: stations
estimator: {method: satdl, model: satdl.model, blend: true}
output: out/satdl
