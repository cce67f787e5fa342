# `make site` builds the manual from docs/, and the service offers the same site as Help.
site_name: capbench manual
use_directory_urls: false
theme:
  name: mkdocs
  color_mode: auto
  highlightjs: false # it would be loaded from the internet
  navigation_depth: 3
extra_css: [manual.css]
markdown_extensions: [tables, fenced_code]
validation:
  omitted_files: warn
  anchors: warn
