site_name: ccsim
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - tutorial.md
  - model.md
  - loads.md
  - solvers.md
  - demands.md
  - antennas.md
  - video.md
  - experiments.md
  - streaming.md
  - traces.md
  - sweeps.md
  - plots.md
  - cli.md
  - formats.md
  - limits.md
  - benchmarks.md
  - paper.md
  - api.md
  - architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            heading_level: 3
            show_bases: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list
