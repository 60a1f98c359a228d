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
  - Start: index.md
  - concepts.md
  - tutorial.md
  - upgrading.md
  - Use:
      - environments.md
      - day.md
      - feeder.md
      - scenarios.md
      - baselines.md
      - commands.md
      - evaluation.md
      - bound.md
      - training.md
      - api.md
  - Your own town:
      - own-town.md
      - maps.md
      - tables.md
  - How far to trust it:
      - model.md
      - forecaster.md
      - sumo.md
      - results.md
      - congestion.md
      - learning.md
      - day-results.md
      - performance.md
  - Develop:
      - extending.md
      - architecture.md
      - credits.md
