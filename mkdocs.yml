site_name: ccsim
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Home: index.md
  - Learn the idea:
      - tutorial.md
      - model.md
      - lab-answers.md
  - Compare schemes:
      - loads.md
      - solvers.md
      - many-users.md
      - proofs.md
      - antennas.md
  - Stream video:
      - video.md
      - rivals.md
      - streaming.md
      - fading.md
      - traces.md
  - Send over real links:
      - network.md
      - symbols.md
  - Run a study:
      - sweeps.md
      - plots.md
      - paper.md
  - Extend ccsim:
      - protocols.md
      - extending.md
      - architecture.md
  - Look something up:
      - cli.md
      - api.md
      - reference.md
      - formats.md
      - limits.md
      - benchmarks.md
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
