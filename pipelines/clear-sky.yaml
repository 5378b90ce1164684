# yaml-language-server: $schema=../docs/pipeline.schema.json
# The Central Valley under a clear sky that follows the weather model's water vapour, with no station.
region:
  bounds: [-122, 35, -118.5, 39]
  resolution: 0.02
period: {start: 2022-07-01, end: 2022-07-11, step: 15min}
satellite: {source: goes-west}
weather: {source: hrrr, horizon: 6, fields: [precipitable_water, terrain]}
clearsky: {water: weather, aod: 0.08}
output: ../out/clear-sky
