# yaml-language-server: $schema=../docs/pipeline.schema.json
# Ten days of California, streamed from NOAA's bucket.
region: california
period: {start: 2019-10-01, end: 2019-10-11, step: 15min}
satellite: {source: goes-west}
output: out/california
