# Written by tests/promises/interface.py. Do not edit.
names:
  heliocube.HeliocubeError:
    is: Exception
  heliocube.HeliocubeWarning:
    is: UserWarning
  heliocube.__version__:
    is: str
  heliocube.abi:
    is: package
  heliocube.clearsky:
    is: package
  heliocube.downscale:
    is: package
  heliocube.forecast:
    is: package
  heliocube.heliosat:
    is: package
  heliocube.nwp:
    is: package
  heliocube.pipeline:
    is: package
  heliocube.products:
    is: package
  heliocube.run:
    arguments: (pipeline, client=None, *, workers=None, scheduler=None, progress=None)
    result:
      atmosphere: attribute
      day_ahead: attribute
      days_computed: attribute
      did_work: attribute
      files_read: attribute
      forecast: attribute
      forecasts_issued: attribute
      grid: attribute
      has_scans: attribute
      map: attribute
      missing: attribute
      night: attribute
      notes: attribute
      output: attribute
      outside: attribute
      period: attribute
      rejected: attribute
      rejected_files: attribute
      report: attribute
      resource: attribute
      seconds: attribute
      simulated: attribute
      slots_computed: attribute
      steps_computed: attribute
      used: attribute
      weather: attribute
  heliocube.satdl:
    is: package
  heliocube.simulate:
    is: package
  heliocube.stations:
    is: package
  heliocube.verify:
    is: package
  heliocube.abi.open_scans:
    arguments: (paths, *, calibration='radiance', bounds=None, crs='native', resolution=None, resampling=None, storage_options=None)
  heliocube.clearsky.Tracker:
    arguments: (latitude, longitude, altitude=nan, lowest=1.5, highest=4.0, growth=0.00015, noise=0.0406, largest_rise=1.1, turbidity=nan, trusted_at=nan, seen_at=nan)
    members:
      altitude: attribute
      follow: (seconds, apparent)
      growth: attribute
      highest: attribute
      largest_rise: attribute
      latitude: attribute
      load: (path)
      longitude: attribute
      lowest: attribute
      noise: attribute
      place: attribute
      run: (record)
      save: (path)
      seen_at: attribute
      take: (record)
      trusted_at: attribute
      turbidity: attribute
      update: (time, dni)
  heliocube.clearsky.classify_days:
    arguments: (record, method='auto')
  heliocube.clearsky.degradation_test:
    arguments: (record, tracker=None, *, share=0.7, minutes=0, seed=0)
  heliocube.clearsky.derive_turbidity:
    arguments: (record, average='day', detector='auto')
  heliocube.clearsky.detect:
    arguments: (record, method='auto')
  heliocube.clearsky.estimate:
    arguments: (like, model='ineichen', *, elevation=None, turbidity=None, aod=None, angstrom=None, ozone=None, water=None, albedo=None)
  heliocube.clearsky.load_model:
    arguments: (path)
    result:
      about: attribute
      at_station: (record)
      of: (about, arrays)
      predict: (record)
      predictors: attribute
      save: (path)
      warn_if_simulated: ()
      parameters: attribute
      prepare: (scene)
  heliocube.clearsky.split:
    arguments: (ghi, method='dirint', *, elevation=None, turbidity=None)
  heliocube.clearsky.train_blue_skies:
    arguments: (record, learner='seasonal-hourly', *, base='beer-lambert', seasons=4, detector='auto', test_from=None)
    result:
      about: attribute
      parameters: attribute
      prepare: (scene)
      save: (path)
  heliocube.clearsky.train_turbidity:
    arguments: (records, learner='linear', *, average='day', detector='auto', test_from=None, tries=5, seed=0, progress=None)
    result:
      about: attribute
      at_station: (record)
      of: (about, arrays)
      predict: (record)
      predictors: attribute
      save: (path)
      warn_if_simulated: ()
  heliocube.clearsky.tune_tracker:
    arguments: (record, *, share=0.7, minutes=30, seed=0)
    result:
      altitude: attribute
      follow: (seconds, apparent)
      growth: attribute
      highest: attribute
      largest_rise: attribute
      latitude: attribute
      load: (path)
      longitude: attribute
      lowest: attribute
      noise: attribute
      place: attribute
      run: (record)
      save: (path)
      seen_at: attribute
      take: (record)
      trusted_at: attribute
      turbidity: attribute
      update: (time, dni)
  heliocube.cube.Quality:
    is: flags
    values:
      NIGHT: 1
      LOW_SUN: 2
      MODELLED_BOUNDS: 4
      MISSING_SCAN: 8
      REJECTED_FILE: 16
      BAD_PIXEL: 32
      OUTSIDE_SCAN: 64
      DEFAULT_CLEAR_SKY: 128
      CAPPED: 256
  heliocube.cube.Status:
    is: enum
    values:
      PENDING: 0
      USED: 1
      NIGHT: 2
      MISSING: 3
      REJECTED: 4
      OUTSIDE: 5
  heliocube.downscale.estimate:
    arguments: (daily, method='collares-pereira', *, variable=None, unit=None, utc_offset=None, conserve=True)
  heliocube.downscale.load_model:
    arguments: (path)
    result:
      about: attribute
      correction: (windows, places)
      days_before: attribute
      name: attribute
      save: (path)
      weights: attribute
  heliocube.downscale.train:
    arguments: (records, learner='mlp', *, test_months=None, test_from=None, test_stations=None, epochs=20, tries=4, seed=0, progress=None)
    result:
      about: attribute
      correction: (windows, places)
      days_before: attribute
      name: attribute
      save: (path)
      weights: attribute
  heliocube.forecast.Sampler:
    arguments: (source, stations=None, *, inputs='index', bands=None, window=None, history=60, horizons=None, start=None, end=None, stride=None, weather=None, delay=None, allow_look_ahead=False, storage_options=None, **options)
    members:
      batches: (size=256, *, shuffle=False, seed=0, part=(0, 1))
      frames: attribute
      labelled: (batch)
      pools: (seed=None, part=(0, 1))
      recipe: attribute
      require_any: (is_found)
      sites: attribute
      source: attribute
      to_torch: (*, shuffle=True, seed=0)
      to_xarray: ()
      to_zarr: (target, storage_options=None, progress=None)
  heliocube.forecast.advect:
    arguments: (images, minutes, *, quantiles=(), cell_km=2.0)
  heliocube.forecast.best_available:
    arguments: (runs, times, variables=None, *, elevation=None)
  heliocube.forecast.day_ahead:
    arguments: (runs, method='model', *, threshold=None, overcast_share=0.35)
  heliocube.forecast.next_hours:
    arguments: (source, method='advection', time=None, *, hand_over=True, delay=None, allow_look_ahead=False, storage_options=None)
  heliocube.forecast.train_day_ahead:
    arguments: (runs, target, learner='ensemble', *, variables=None, input='index', neighbourhood=1, window=6, hours=(1, 24), keep=None, mount=None, tilt=None, azimuth=None, ground_coverage=None, test_from=None, tries=6, cells=64, seed=0, progress=None)
    result:
      about: attribute
      check: (runs)
      correct: (inputs, raw, scale)
      covered: (runs, run)
      kept: attribute
      load: (path)
      needs: attribute
      outputs: attribute
      predictor: attribute
      recipe: attribute
      save: (path)
      steps: (runs)
  heliocube.forecast.train_intraday:
    arguments: (sampler, *, test_months=None, test_from=None, test_stations=None, epochs=40, tries=2, seed=0, progress=None)
    result:
      about: attribute
      bands: attribute
      check: (frames)
      has_quantiles: attribute
      inputs: attribute
      is_whole: attribute
      lags: (frames)
      load: (path)
      name: attribute
      save: (path)
      steps: attribute
      weights: attribute
  heliocube.heliosat.estimate:
    arguments: (radiance, dynamic_range='monthly', conversion='hammer', low_ranks=(2, 5), *, band=None, dni='dirindex', prior_albedo=None, elevation=None, clearsky=None)
  heliocube.nwp.open_runs:
    arguments: (paths, *, prefer='instant', storage_options=None)
  heliocube.pipeline.fetch:
    arguments: (pipeline, folder, *, progress=None)
    result:
      downloaded: attribute
      folder: attribute
      kept: attribute
      repaired: attribute
      size: attribute
  heliocube.pipeline.follow:
    arguments: (pipeline, client=None, *, interval=None, workers=None, scheduler=None, progress=None)
  heliocube.pipeline.plan:
    arguments: (pipeline)
    result:
      bytes_free: attribute
      bytes_needed: attribute
      files: attribute
      files_estimated: attribute
      fits: attribute
      grid: attribute
      output: attribute
      period: attribute
      shape: attribute
      slots: attribute
      slots_filled: attribute
      weather: attribute
  heliocube.pipeline.run:
    arguments: (pipeline, client=None, *, workers=None, scheduler=None, progress=None)
    result:
      atmosphere: attribute
      day_ahead: attribute
      days_computed: attribute
      did_work: attribute
      files_read: attribute
      forecast: attribute
      forecasts_issued: attribute
      grid: attribute
      has_scans: attribute
      map: attribute
      missing: attribute
      night: attribute
      notes: attribute
      output: attribute
      outside: attribute
      period: attribute
      rejected: attribute
      rejected_files: attribute
      report: attribute
      resource: attribute
      seconds: attribute
      simulated: attribute
      slots_computed: attribute
      steps_computed: attribute
      used: attribute
      weather: attribute
  heliocube.pipeline.run_day_ahead:
    arguments: (output, method='model', target=None, *, threshold=None, overcast_share=0.35, client=None, workers=None, scheduler=None, progress=None, storage_options=None)
  heliocube.pipeline.run_intraday:
    arguments: (output, method='advection', target=None, *, start=None, end=None, every=None, hand_over=True, delay=None, allow_look_ahead=False, client=None, workers=None, scheduler=None, progress=None, storage_options=None)
  heliocube.pipeline.write_windows:
    arguments: (source, stations=None, target=None, *, window=21, client=None, workers=None, scheduler=None, progress=None, storage_options=None, **options)
  heliocube.products.adapt:
    arguments: (series, record, method='linear', *, to=None)
    result:
      gain: attribute
      method: attribute
      series: attribute
      station: attribute
  heliocube.products.describe:
    arguments: (location, storage_options=None)
  heliocube.products.plane_of_array:
    arguments: (irradiance, mount='fixed', *, tilt=None, azimuth=None, max_angle=60, ground_coverage=None, albedo=0.2)
  heliocube.products.point:
    arguments: (cube, latitude, longitude, *, altitude=None, name='site', start=None, end=None, storage_options=None)
  heliocube.products.points:
    arguments: (cube, sites, *, start=None, end=None, sheet=None, encoding=None, storage_options=None)
  heliocube.products.resource_maps:
    arguments: (cube, folder=None, *, periods=('monthly', 'annual', 'whole'), formats=('png', 'tif'), min_coverage=0.7, client=None, workers=None, scheduler=None, progress=None, storage_options=None)
    result:
      empty: attribute
      files: attribute
      folder: attribute
  heliocube.products.save_map:
    arguments: (cube, target, variable=None, time=None, storage_options=None)
  heliocube.products.save_report:
    arguments: (cube, target=None, *, stations=None, day=None, title=None, progress=None, storage_options=None, **options)
  heliocube.products.save_series:
    arguments: (series, target, format=None, *, utc_offset=0, storage_options=None)
  heliocube.products.validate:
    arguments: (cube, stations, *, max_zenith=85.0, detector='auto', storage_options=None, **options)
    result:
      by_sky: (variable)
      by_station: (variable)
      is_simulated: attribute
      left_out: attribute
      max_zenith: attribute
      method: attribute
      pairs: attribute
      places: attribute
      save: (folder)
      scores: attribute
      sources: attribute
      variables: attribute
      warnings: attribute
  heliocube.products.weather_series:
    arguments: (output, variables=None, *, storage_options=None)
  heliocube.satdl.estimate:
    arguments: (radiance, model, *, blend=False, elevation=None, clearsky=None)
  heliocube.satdl.load_model:
    arguments: (path)
    result:
      about: attribute
      bands: attribute
      geometry: attribute
      indices: (images)
      margin: attribute
      save: (path)
      warn_if_simulated: ()
      weights: attribute
  heliocube.satdl.select_bands:
    arguments: (samples, threshold=0.95)
  heliocube.satdl.train:
    arguments: (windows, variant='dnna8', *, bands=None, window=11, test_months=None, test_from=None, test_stations=None, epochs=60, tries=2, seed=0, progress=None)
    result:
      about: attribute
      bands: attribute
      geometry: attribute
      indices: (images)
      margin: attribute
      save: (path)
      warn_if_simulated: ()
      weights: attribute
  heliocube.simulate.measure:
    arguments: (latitude, longitude, start, end, *, name='Simulated', minutes=1, layered=False, seed=0)
  heliocube.simulate.true_irradiance:
    arguments: (like, *, layered=False, seed=0)
  heliocube.simulate.write_runs:
    arguments: (folder, bounds, start, end, *, hours=24, cycles=(0, 6, 12, 18), means=False, seed=0)
  heliocube.simulate.write_scans:
    arguments: (folder, bounds, start, end, *, minutes=30, bands=(1,), platform='G17', sector='M1', product='Rad', layered=False, seed=0)
  heliocube.stations.Flag:
    is: flags
    values:
      IMPOSSIBLE: 1
      EXTREMELY_RARE: 2
      NOT_CLOSED: 4
  heliocube.stations.average:
    arguments: (record, step, *, times=None, min_coverage=0.8)
  heliocube.stations.check:
    arguments: (record)
  heliocube.stations.clean:
    arguments: (record)
  heliocube.stations.fetch:
    arguments: (stations, start, end, folder, *, progress=None)
    result:
      absent: attribute
      downloaded: attribute
      folder: attribute
      kept: attribute
  heliocube.stations.read:
    arguments: (path, **options)
  heliocube.stations.read_all:
    arguments: (paths, **options)
  heliocube.stations.shift:
    arguments: (record)
  heliocube.verify.correlation:
    arguments: (estimate, observed, dim=None)
  heliocube.verify.coverage:
    arguments: (lower, upper, observed, dim=None)
  heliocube.verify.horizon_scores:
    arguments: (forecast, observed, clear, latest_index, latest_clear, dim=None)
  heliocube.verify.mae:
    arguments: (estimate, observed, dim=None)
  heliocube.verify.mbe:
    arguments: (estimate, observed, dim=None)
  heliocube.verify.nmae:
    arguments: (estimate, observed, dim=None)
  heliocube.verify.nmbe:
    arguments: (estimate, observed, dim=None)
  heliocube.verify.nrmse:
    arguments: (estimate, observed, dim=None)
  heliocube.verify.pinball:
    arguments: (quantile, observed, level, dim=None)
  heliocube.verify.r2:
    arguments: (estimate, observed, dim=None)
  heliocube.verify.ramp_scores:
    arguments: (forecast, observed, latest, latest_clear, threshold=0.1, dim=None)
  heliocube.verify.rmse:
    arguments: (estimate, observed, dim=None)
  heliocube.verify.scores:
    arguments: (estimate, observed, reference=None, dim=None)
  heliocube.verify.skill:
    arguments: (estimate, observed, reference, dim=None)
commands:
  heliocube:
    --version: switch, default False
  heliocube demo:
    argument 1: text, default demo
  heliocube run:
    argument 1: text, required
    --workers: integer
    --scheduler: text
    --dry-run: switch, default False
    --follow: switch, default False
    --interval: number
  heliocube info:
    argument 1: text, required
  heliocube map:
    argument 1: text, required
    --output: text
    -o: text
    --variable: text
    --time: text
  heliocube fetch:
    argument 1: text, required
    argument 2: text
    --start: text
    --end: text
  heliocube downscale:
    argument 1: text, required
    --method: text, default collares-pereira
    --output: text
    -o: text
    --variable: text
    --utc-offset: number
    --conserve: switch, default True
    --no-conserve: the opposite of --conserve
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
  heliocube forecast:
    argument 1: text, required
    --method: text
    --start: text
    --end: text
    --every: text
    --no-hand-over: switch, default False
    --delay: number
    --allow-look-ahead: switch, default False
    --day-ahead: text
    --threshold: number
    --overcast-share: number
    --output: text
    -o: text
    --workers: integer
    --scheduler: text
  heliocube samples:
    argument 1: text, required
    argument 2: text, repeated
    --for: text, default forecast
    --output: text
    -o: text
    --window: integer
    --inputs: text
    --bands: text
    --history: integer
    --horizons: text
    --stride: integer
    --start: text
    --end: text
    --delay: number
    --allow-look-ahead: switch, default False
    --workers: integer
    --scheduler: text
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
  heliocube station:
    argument 1: text, repeated, required
    --output: text, default station.png
    -o: text, default station.png
    --detect: switch, default False
    --detector: text, default auto
    --track: switch, default False
    --table: text
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
  heliocube resource:
    argument 1: text, required
    --output: text
    -o: text
    --periods: text, default monthly,annual,whole
    --period: text, default monthly,annual,whole
    --formats: text, default png,tif
    --format: text, default png,tif
    --min-coverage: number, default 0.7
    --workers: integer
    --scheduler: text
  heliocube point:
    argument 1: text, required
    --sites: text
    --output: text
    -o: text
    --format: text
    --start: text
    --end: text
    --utc-offset: number, default 0
    --mount: text
    --tilt: number
    --azimuth: number
    --ground-coverage: number
    --adapt: text
    --adapt-method: text, default linear
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
  heliocube validate:
    argument 1: text, required
    argument 2: text, repeated, required
    --output: text, default validation
    -o: text, default validation
    --max-zenith: number, default 85
    --detector: text, default auto
    --adapt: switch, default False
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
  heliocube report:
    argument 1: text, required
    argument 2: text, repeated
    --output: text
    -o: text
    --day: text
    --title: text
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
  heliocube train: {}
  heliocube train downscale:
    argument 1: text, repeated, required
    --output: text, default downscale.model
    -o: text, default downscale.model
    --learner: text, default mlp
    --test-months: text
    --test-from: text
    --test-stations: text
    --epochs: integer, default 20
    --tries: integer, default 4
    --seed: integer, default 0
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
  heliocube train day-ahead:
    argument 1: text, required
    argument 2: text, repeated
    --output: text, default day-ahead.model
    -o: text, default day-ahead.model
    --learner: text, default ensemble
    --variables: text
    --input: text, default index
    --neighbourhood: integer, default 1
    --hours: text, default 1-24
    --keep: integer
    --mount: text
    --tilt: number
    --azimuth: number
    --ground-coverage: number
    --test-from: text
    --tries: integer, default 6
    --seed: integer, default 0
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
  heliocube train satdl:
    argument 1: text, required
    --output: text, default satdl.model
    -o: text, default satdl.model
    --variant: text, default dnna8
    --bands: text
    --window: integer, default 11
    --test-months: text
    --test-from: text
    --test-stations: text
    --epochs: integer, default 60
    --tries: integer, default 2
    --seed: integer, default 0
  heliocube train intraday:
    argument 1: text, required
    argument 2: text, repeated
    --output: text, default intraday.model
    -o: text, default intraday.model
    --inputs: text, default index
    --window: integer
    --bands: text
    --history: integer
    --horizons: text
    --stride: integer
    --start: text
    --end: text
    --allow-look-ahead: switch, default False
    --test-months: text
    --test-from: text
    --test-stations: text
    --epochs: integer, default 40
    --tries: integer, default 2
    --seed: integer, default 0
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
  heliocube train turbidity:
    argument 1: text, repeated, required
    --output: text, default turbidity.model
    -o: text, default turbidity.model
    --learner: text, default linear
    --average: text, default day
    --detector: text, default auto
    --test-from: text
    --tries: integer, default 5
    --seed: integer, default 0
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
  heliocube train clearsky:
    argument 1: text, repeated, required
    --output: text, default clearsky.model
    -o: text, default clearsky.model
    --learner: text, default seasonal-hourly
    --base: text, default beer-lambert
    --seasons: integer, default 4
    --detector: text, default auto
    --test-from: text
    --latitude: number
    --lat: number
    --longitude: number
    --lon: number
    --altitude: number
    --name: text
    --station: text
    --timezone: text
    --stamp: text
    --date-order: text
    --decimal: text
    --unit: text
    --column: text, repeated
    --sheet: text
    --encoding: text
keys:
  region:
    examples:
    - hawaii
  region.bounds:
    choices:
    - arizona
    - california
    - colorado
    - conus
    - florida
    - hawaii
    - nevada
    - texas
    examples:
    - - 170
      - 50
      - 190
      - 60
  region.crs:
    default: EPSG:4326
    examples:
    - native
    - EPSG:32610
    - 3310
  region.resolution:
    examples:
    - 0.05
  period.start:
    examples:
    - 2019-10-01T06:00
    - 2019-10-01T06:00-08:00
  period.end:
    examples:
    - 2019-10-05T06:00
  period.step:
    default: 5min
    examples:
    - 15min
    - 2h
    - 1d
  satellite:
    examples:
    - goes-east
  satellite.source:
    choices:
    - goes-east
    - goes-west
    - goes-16
    - goes-17
    - goes-18
    - goes-19
    examples:
    - scans
  satellite.resampling:
    choices:
    - nearest
    - bilinear
    - average
  satellite.bands:
    examples:
    - 2
    - - 3
      - C13
  satellite.sector:
    choices:
    - conus
    - full-disk
    - mesoscale
    - mesoscale-1
    - mesoscale-2
  satellite.product:
    choices:
    - rad
    - cmip
    - mcmip
  satellite.platform:
    choices:
    - g16
    - g17
    - g18
    - g19
  satellite.storage_options:
    examples:
    - anon: true
  weather:
    examples:
    - hrrr
  weather.source:
    choices:
    - nam
    - hrrr
    - rrfs
    examples:
    - runs
  weather.fields:
    choices:
    - ghi
    - dni
    - dhi
    - longwave_down
    - cloud_cover
    - temp_air
    - temp_dew
    - relative_humidity
    - pressure
    - wind_speed
    - wind_direction
    - boundary_layer_height
    - precipitable_water
    - terrain
    - albedo
    - snow_depth
    - snow_cover
    - snow_water
    - visibility
    examples:
    - - ghi
      - temp_air
  weather.horizon:
    examples:
    - 0
    - 120
  weather.cycles:
    examples:
    - 6
    - - 0
      - 23
  weather.resampling:
    default: bilinear
    choices:
    - bilinear
    - nearest
  weather.prefer:
    default: instant
    choices:
    - instant
    - mean
  weather.storage_options:
    examples:
    - anon: true
  day_ahead:
    default: false
    examples:
    - true
    - false
    - liu-jordan
  day_ahead.method:
    default: model
    choices:
    - model
    - cloud-scaling
    - liu-jordan
    - blend-cloud-scaling
    - blend-liu-jordan
    examples:
    - models/day-ahead-tree.model
  day_ahead.threshold:
    examples:
    - 0.5
  day_ahead.overcast_share:
    default: 0.35
    examples:
    - 0.2
  intraday:
    default: false
    examples:
    - true
    - false
    - persistence
  intraday.method:
    default: advection
    choices:
    - advection
    - persistence
    examples:
    - models/intraday.model
  intraday.hand_over:
    default: true
    examples:
    - false
  intraday.delay:
    examples:
    - 0
    - 48
  clearsky.model:
    default: ineichen
    choices:
    - ineichen
    - haurwitz
    - ashrae
    - solis
    - rest2
    examples:
    - models/blue-skies.model
  clearsky.turbidity:
    default: climatology
    choices:
    - climatology
    - weather
    examples:
    - 3.5
    - models/turbidity.model
  clearsky.aod:
    examples:
    - 0.2
    - air.nc
  clearsky.angstrom:
    examples:
    - 1.1
    - air.nc
  clearsky.ozone:
    examples:
    - 0.25
    - air.nc
  clearsky.water:
    choices:
    - weather
    examples:
    - 2.0
    - air.nc
  clearsky.albedo:
    examples:
    - 0.3
    - air.nc
  clearsky.elevation:
    examples:
    - 1200
    - heights.tif
  estimator.method:
    default: heliosat
    choices:
    - heliosat
    - satdl
  estimator.model:
    examples:
    - models/satdl-without-attention.model
  estimator.blend:
    default: false
    examples:
    - true
  estimator.band:
    default: C01
    examples:
    - 2
    - 3
  estimator.dynamic_range:
    default: monthly
    choices:
    - monthly
    - 30-day
    - 60-day
    - 90-day
  estimator.conversion:
    default: hammer
    choices:
    - linear
    - perez
    - hammer
    - mueller
  estimator.low_ranks:
    default:
    - 2
    - 5
    examples:
    - - 1
      - 3
  estimator.dni:
    default: dirindex
    choices:
    - dirindex
    - dirint
  estimator.prior_albedo:
    examples:
    - 0.3
  chunks.time:
    examples:
    - 1
    - 288
  chunks.y:
    examples:
    - 1
    - 1024
  chunks.x:
    examples:
    - 1
    - 1024
  map:
    default: true
    examples:
    - false
  resource:
    default: false
    examples:
    - true
    - false
    - whole
    - - daily
      - whole
  resource.periods:
    default:
    - monthly
    - annual
    - whole
    choices:
    - daily
    - monthly
    - annual
    - whole
    examples:
    - - daily
      - annual
  resource.formats:
    default:
    - png
    - tif
    choices:
    - png
    - tif
    - zarr
  resource.min_coverage:
    default: 0.7
    examples:
    - 0
    - 1
  report:
    default: false
    examples:
    - true
    - false
  report.title:
    examples:
    - A title
  report.day:
    examples:
    - '2019-10-02'
  stations:
    examples:
    - stations/East.csv
    - - stations/East.csv
      - path: stations/West.csv
        name: Other
  stations.path:
    examples:
    - stations/East.csv
  stations.station:
    examples:
    - dra
  stations.latitude:
    examples:
    - 37.5
  stations.longitude:
    examples:
    - -121.5
  stations.altitude:
    examples:
    - 120
  stations.name:
    examples:
    - Other
  stations.timezone:
    examples:
    - America/Denver
    - UTC-7
  stations.stamp:
    examples:
    - start
    - middle
    - end
  stations.date_order:
    examples:
    - dmy
    - mdy
    - ymd
  stations.decimal:
    examples:
    - .
    - ','
  stations.unit:
    examples:
    - kW/m2
  stations.columns:
    examples:
    - ghi: Pyranometer 2
  stations.sheet:
    examples:
    - Data
  stations.encoding:
    examples:
    - cp850
  output:
    examples:
    - elsewhere
  storage_options:
    examples:
    - anon: true
