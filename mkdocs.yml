site_name: caev-gym
site_description: Send autonomous electric vehicles through city traffic to vehicle-to-grid stations
use_directory_urls: false # so that site/index.html works from disk

theme:
  name: material
  font: false # no request to a font service
  features: [content.code.copy, navigation.sections]

extra_css: [theme.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Home: index.md
      - install.md
      - concepts.md
      - tutorial.md
      - upgrading.md
  - How-to:
      - extending.md
      - evaluation.md
      - training.md
      - own-model.md
      - cluster.md
      - own-town.md
  - Reference:
      - environments.md
      - suites.md
      - scenarios.md
      - baselines.md
      - measures.md
      - commands.md
      - model.md
      - day.md
      - forecaster.md
      - feeder.md
      - maps.md
      - tables.md
      - api.md
      - architecture.md
      - credits.md
  - Evidence:
      - results.md
      - findings.md
      - sumo.md
      - performance.md
