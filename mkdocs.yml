site_name: fhbvm-gen
site_description: Compile SymPy systems of Caputo fractional differential equations into fast solvers
use_directory_urls: false

theme:
  name: material
  font: false  # the site loads nothing from the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

hooks: [docs/hooks.py]
watch: [README.md, examples]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /files/
extra_javascript: [mathjax/tex-svg.js]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - gallery.md
      - moving.md
  - Write and solve:
      - models.md
      - building.md
      - solving.md
      - delays-and-events.md
      - equations.md
      - orders.md
      - experiments.md
      - fields.md
      - large-systems.md
  - Study a model:
      - ensembles.md
      - fitting.md
      - relaxation-test.md
      - battery-pulse.md
      - frequency.md
      - spectrum-to-pulse.md
      - dynamics.md
  - Look up:
      - reference.md
      - glossary.md
      - combinations.md
      - limits.md
      - performance.md
  - How it works:
      - method.md
      - method/memory.md
      - method/kernels.md
      - method/stages.md
      - method/error-control.md
      - method/guard.md
      - method/breakpoints.md
      - method/records.md
      - method/constraints.md
      - method/sensitivities.md
      - method/fields.md
      - tables-and-stability.md
      - paper.md
      - architecture.md
