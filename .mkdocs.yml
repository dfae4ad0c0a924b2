site_name: stagewidgets
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
nav:
  - index.md
  - Getting an answer: [install.md, guide.md, widgets.md, reading-results.md, for-whom.md]
  - Showing it: [figures.md, talk.md]
  - Modelling the tree: [trees.md, priors.md, knowledge.md]
  - Evidence: [method.md, validation.md, replication.md, performance.md]
  - Reference: [input.md, coming-from.md, file-format.md, api.md, contributing.md]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true, toc_depth: 3}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            heading_level: 3
            inherited_members: true
            members_order: source
            filters: ["!^_"]
