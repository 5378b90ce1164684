# yaml-language-server: $schema=../docs/pipeline.schema.json
# Weather and day-ahead irradiance for California from one HRRR run a day, with no satellite.
region: california
period: {start: 2023-06-01, end: 2023-06-08, step: 1h}
weather: {source: hrrr, cycles: [12], horizon: 48, fields: [ghi, cloud_cover, temp_air, wind_speed, terrain]}
day_ahead: blend-cloud-scaling
output: out/day-ahead
