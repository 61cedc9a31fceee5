# The manual as a searchable site: mkdocs serve --config-file docs/mkdocs.yml
# Its root is the repository's, so that every link also works when a page is read as Markdown.
site_name: regiopop
docs_dir: ..
site_dir: ../../regiopop-site
use_directory_urls: false
exclude_docs: |
  *
  !*/
  !/README.md
  !/CREDITS.md
  !/CITATION.cff
  !/LICENSE
  !/docs/*.md
  !/examples/*.*
  !/geodata/spain/study.toml
  !/maps/*.md
  !/maps/*.png
  !/notebooks/*.*
  !/assets/**
  !/search/**
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            docstring_style: numpy
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
nav:
  - Home: README.md
  - Guía rápida: docs/guia-rapida.md
  - Using it:
      - docs/commands.md
      - docs/scenarios.md
      - docs/outputs.md
      - docs/municipalities.md
      - docs/maps.md
      - docs/atlas.md
      - docs/report.md
      - Gallery: maps/README.md
      - Notebooks: notebooks/README.md
      - docs/countries.md
      - docs/own-data.md
      - docs/reading.md
  - Methods:
      - docs/methods.md
      - docs/calibration.md
      - docs/flows.md
      - docs/trend.md
      - docs/papers.md
      - docs/validation.md
  - Reference:
      - docs/reference.md
      - docs/benchmarks.md
      - docs/data.md
      - CREDITS.md
      - docs/architecture.md
