site_name: gaussgroup
site_description: Exact arithmetic of Gaussian unitaries, global phase included
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

nav:
  - Start: index.md
  - Tutorials:
      - Why 2π gives -1: tutorials/two-pi.md
      - The cocycle: tutorials/cocycle.md
      - Displacements and IMp: tutorials/displacements.md
      - Pin and vanishing amplitudes: tutorials/pin.md
  - Manual:
      - Conventions: conventions.md
      - Elements, Hamiltonians and circuits: elements.md
      - States: states.md
      - Mixed systems: mixed-systems.md
      - Decompositions: decompositions.md
      - Qubit circuits: qubit-circuits.md
      - Command line: command-line.md
      - Other packages: ecosystem.md
      - Examples: examples.md
  - The paper:
      - Results and corrections: paper.md
      - Figures: figures.md
  - Reference:
      - API: api.md
      - Accuracy: accuracy.md
      - Performance: performance.md
      - File format: file-format.md
      - Architecture and checks: architecture.md

hooks: [docs/hooks.py, docs/site_hook.py]
exclude_docs: |
  *.py
  __pycache__/

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., backends]
          options:
            extensions: [docs/doctest_fences.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - md_in_html
  - pymdownx.details
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true}
