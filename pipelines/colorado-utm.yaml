# yaml-language-server: $schema=../docs/pipeline.schema.json
# A month of Colorado on a 1 km UTM grid, from the sharper red band.
region: {bounds: colorado, crs: "EPSG:32613", resolution: 1000}
period: {start: 2023-06-01, end: 2023-07-01, step: 30min}
satellite: {source: goes-east}
estimator: {bands: [2, 5, 13]}
output: out/colorado
