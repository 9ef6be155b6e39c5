site_name: biADMM
docs_dir: build/docs  # docs/, with the R reference that pkgdown adds; see `make site`
site_dir: build/site
strict: true
use_directory_urls: false
validation:
  anchors: warn
  unrecognized_links: warn
  omitted_files: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [pymdownx.superfences, pymdownx.highlight]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            filters: ["!^_"]
            members_order: source
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Which fit to choose: index.md
  - Tutorials:
      - Gene expression: tutorials/expression.md
      - A microbiome: tutorials/microbiome.md
  - How to:
      - Read a fit: findings.md
      - Draw figures: figures.md
      - Read files and use the command: files.md
      - Use R: r.md
      - Use Python: python.md
      - Fit single cells: cells.md
      - Prepare special tables: recipes.md
      - Choose weights and gammas: tuning.md
      - Select features and add constraints: extensions.md
      - Upgrade: upgrading.md
      - Move from the authors' package: migration.md
  - The method:
      - What is solved: method.md
      - Accuracy: accuracy.md
      - The tables behind the figures: data.md
      - Speed and memory: benchmarks.md
  - Reference:
      - Python: api.md
      - R: r-reference/reference/index.html
