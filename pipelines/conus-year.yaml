# yaml-language-server: $schema=../docs/pipeline.schema.json
# A year of the contiguous United States: a job for a cluster. Try --dry-run first, and name an output
# that every worker can reach, such as s3://your-bucket/conus.
region: conus
period: {start: 2023-01-01, end: 2024-01-01}
satellite: {source: goes-east}
output: out/conus
