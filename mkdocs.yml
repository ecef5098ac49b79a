site_name: Tieline
site_description: Schedule tie-lines between grid operators without sharing network models
site_dir: out/manual
use_directory_urls: false  # So that it opens from a folder, with no server.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from another host.
  navigation_depth: 2
extra_css: [manual.css]

nav:
  - Overview: index.md
  - Start:
      - Researcher: start/researcher.md
      - Operator: start/operator.md
      - Desk: start/desk.md
  - Guides:
      - guides/networks.md
      - guides/tables.md
      - guides/studies.md
      - guides/daily.md
      - guides/services.md
      - guides/privacy.md
  - method.md
  - figures.md
  - Reference:
      - reference/commands.md
      - reference/routes.md
      - reference/settings.md
      - reference/python.md
      - reference/formats.md
