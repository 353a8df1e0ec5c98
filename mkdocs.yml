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
  - Tutorial: docs/tutorial.ipynb
  - The problem:
      - Environment: docs/environment.md
      - Network: docs/network.md
      - Energy: docs/energy.md
      - City: docs/city.md
      - Scenarios: docs/scenarios.md
      - What each id demands: docs/demands.md
      - Config: docs/config.md
      - Model: docs/model.md
      - Traces: docs/traces.md
  - Agents:
      - Evaluation: docs/evaluation.md
      - Your own models: docs/own-models.md
      - Training: docs/training.md
      - Your own research: docs/research.md
      - Other libraries: docs/libraries.md
  - The project:
      - The paper's experiments: docs/paper.md
      - Speed: docs/speed.md
      - Architecture: docs/architecture.md
      - Contributing: CONTRIBUTING.md
  - Reference: docs/reference.md  # the modules that it lists follow it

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
