# yaml-language-server: $schema=../docs/pipeline.schema.json
# For `heliocube run --follow`: no end, and a dynamic range that never looks ahead. Set the start to today.
region: texas
period: {start: 2026-12-01}
satellite: {source: goes-east}
estimator: {method: allsky, dynamic_range: 30-day}
output: out/texas
