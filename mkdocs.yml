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
