site_name: simopt
site_description: Simulation optimization with chance constraints
docs_dir: manual  # both in build/, where docs/assemble.py puts a copy of this file
site_dir: site
use_directory_urls: false

theme:
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]

validation: { invalid_links: true, invalid_link_anchors: true }

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]

nav:
  - index.md
  - Tutorials:
      - Plan from a spreadsheet: tutorial-plan.md
      - Optimize your own simulation: tutorial-model.md
      - Test a new solver: tutorial-solver.md
  - How to plan:
      - operations.md
      - app.md
      - planning.md
      - records.md
      - tables.md
  - How to bring a model:
      - modelling.md
      - external-programs.md
      - exchange.md
      - formulating.md
      - long-solves.md
  - How to compare solvers:
      - solvers.md
      - writing-a-solver.md
      - solver-programs.md
      - studies.md
      - reports.md
      - cluster.md
  - How to analyze a model:
      - sensitivity.md
      - output-analysis.md
      - metamodels.md
  - Methods:
      - statistics.md
      - auto.md
      - papers.md
      - sources.md
  - Reference:
      - glossary.md
      - reference.md
      - commands.md
      - Python: []  # an empty section is filled from the folder of its name
      - problems.md
      - catalogue.md
      - limits.md
      - store.md
      - architecture.md
  - Measurements: []
  - CHANGELOG.md
  - CONTRIBUTING.md
