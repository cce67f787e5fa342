# `make site` builds the manual from docs/, and the service offers the same site as Help.
site_name: capbench manual
use_directory_urls: false
theme:
  name: null
  custom_dir: docs/.theme
  include_search_page: false
  search_index_only: false
plugins: [search]
extra:
  dashboard: !ENV [CAPBENCH_HELP_DASHBOARD, ""] # Help links back to it
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start: index.md
  - install.md
  - Tutorials:
      - tutorials/first-campaign.md
      - tutorials/endurance-test.md
      - tutorials/choosing-a-maker.md
      - tutorials/from-python.md
  - How-to:
      - Set up a bench:
          - how-to/benches.md
          - how-to/real-bench.md
          - how-to/wiring.md
          - how-to/check.md
          - how-to/manual-instruments.md
          - how-to/tray.md
          - how-to/several-sources.md
          - how-to/alerts.md
      - Run a test:
          - how-to/campaigns.md
          - how-to/endurance.md
          - how-to/operating.md
          - how-to/service.md
          - how-to/dashboard.md
          - how-to/alarms.md
          - how-to/corrections.md
      - Bring in files:
          - how-to/files.md
          - how-to/importing.md
          - how-to/layouts.md
      - Estimate life:
          - how-to/forecasts.md
          - how-to/service-life.md
          - how-to/studies.md
          - how-to/failure-times.md
          - how-to/datasheet-life.md
          - how-to/test-plans.md
      - Look after the data:
          - how-to/data.md
          - how-to/export.md
          - how-to/query.md
          - how-to/data-packages.md
          - how-to/backup.md
          - how-to/postgresql.md
          - how-to/upgrading.md
      - Extend capbench:
          - how-to/another-meter.md
          - how-to/own-driver.md
          - how-to/own-model.md
  - Methods:
      - methods/measurements.md
      - methods/discharge.md
      - methods/forecasts.md
      - methods/degradation.md
      - methods/studies.md
      - methods/life.md
      - methods/six-factor.md
  - Reference:
      - Commands and settings:
          - reference/commands.md
          - reference/keys.md
          - reference/campaigns.md
          - reference/life.md
          - glossary.md
      - Instruments:
          - reference/instruments.md
          - reference/sources.md
          - reference/analyzers.md
          - reference/daq-and-switches.md
          - reference/chambers.md
          - reference/simulator.md
          - reference/driver-interface.md
          - reference/driver-tests.md
      - Campaigns:
          - reference/preflight.md
          - reference/safety.md
          - reference/stresses.md
          - reference/runner.md
          - reference/service.md
          - reference/tray.md
          - reference/typed-readings.md
          - reference/values.md
          - reference/failures.md
          - reference/verdicts.md
      - Data and programs:
          - reference/formats.md
          - reference/questions.md
          - reference/imports.md
          - reference/exports.md
          - reference/sql.md
          - reference/api.md
          - reference/python.md
      - The project:
          - architecture.md
          - reference/benchmarks.md
