site_name: mhgym
site_description: A Gymnasium environment for resource allocation in a multihop cellular network
strict: true
use_directory_urls: false

# The site is laid out as the repository is, so that one link works in both.
hooks:
  - tools/site/pages.py
watch: [README.md, examples, mhgym, agents]

nav:
  - Home: README.md
  - Start:
      - Tutorial: docs/tutorial.ipynb
      - The paper's system: docs/system.md
  - Tasks:
      - The ids: docs/scenarios.md
      - The cell: docs/environment.md
      - Sleep: docs/energy.md
      - The network: docs/network.md
      - The city: docs/city.md
      - The day: docs/day.md
      - The benchmark: docs/benchmark.md
      - Results: docs/results.md
  - How to:
      - Train: docs/training.md
      - Compare: docs/evaluation.md
      - Plan ahead: docs/planning.md
      - Change the model: docs/research.md
      - Bring a model: docs/own-models.md
      - Bring a library: docs/libraries.md
      - Bring sites and maps: docs/sites.md
      - Bring a trace: docs/traces.md
      - Bring a daily load: docs/load.md
  - Reference:
      - The model: docs/model.md
      - Settings: docs/config.md
      - The API: docs/reference.md  # the modules that it lists follow it
      - The paper's claims: docs/paper.md
      - Older versions: docs/older.md
  - Development:
      - Architecture: docs/architecture.md
      - Speed: docs/speed.md
      - Contributing: CONTRIBUTING.md

validation:
  nav:
    omitted_files: warn
  links:
    not_found: warn
    anchors: warn
    absolute_links: warn
    unrecognized_links: warn

theme:
  name: material
  font: false  # the reader's own, so that nothing is fetched
  icon:
    logo: material/access-point
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: {icon: material/weather-night, name: Dark}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: {icon: material/weather-sunny, name: Light}
extra_css: [tools/site/wide.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub's

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'  # so that `compare` finds mhgym_agents.compare
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents]
          options:
            extensions: [tools/site/fields.py]
            allow_inspection: false
            filters: ["!^_", "!^(simulator|model_config|close_extras)$"]
            heading_level: 1
            inherited_members: true
            members_order: source
            line_length: 80
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            signature_crossrefs: true
            summary: {classes: true, functions: true}
