# tools/book.py writes the pages and the navigation from the notebooks.
site_name: dsepcp_nb
docs_dir: nbs
hooks: [tools/book.py]
plugins:
  - search: {separator: '[\s\-,.:=()\[\]"/]+'}
  - offline
extra_css: [book.css]
extra:
  polyfills: [iframe-worker.js]
validation:
  anchors: warn
  unrecognized_links: warn
theme:
  name: material
  custom_dir: tools/theme
  font: false
  palette: {primary: blue grey, accent: blue}
  features: [navigation.footer, content.code.copy, search.highlight]
markdown_extensions:
  - def_list
  - tables
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
