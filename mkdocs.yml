site_name: simopt
site_description: Simulation optimization with chance constraints
site_dir: build/site
use_directory_urls: false
strict: true
exclude_docs: hooks.py
hooks: [docs/hooks.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]

validation:
  nav: { omitted_files: warn }
  links: { anchors: warn, unrecognized_links: warn }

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
  - Making a decision:
      - app.md
      - planning.md
      - modelling.md
      - formulating.md
      - long-solves.md
      - external-programs.md
      - tables.md
      - statistics.md
  - Comparing solvers:
      - solvers.md
      - writing-a-solver.md
      - solver-programs.md
      - studies.md
      - reports.md
      - cluster.md
  - Other analyses:
      - sensitivity.md
      - output-analysis.md
      - metamodels.md
  - Reference:
      - glossary.md
      - reference.md
      - commands.md
      - Python: []  # filled by the hooks, like the measurements below
      - problems.md
      - catalogue.md
      - auto.md
      - limits.md
      - store.md
      - architecture.md
      - sources.md
      - papers.md
  - Measurements: []
