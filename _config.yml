title: Planning survival studies
author: The survplan authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", _build, "*venv*", dist, survplan, tests, "*notebooks"]

execute:
  execute_notebooks: cache  # survplan decides when a page's outputs are out of date
  timeout: 600
  stderr_output: warn

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false  # the PDF is printed by Chromium

not_in_pdf: [book/api, book/calculator]

bibtex_bibfiles: [book/references.bib]

launch_buttons:
  notebook_interface: ""
  binderhub_url: ""

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx_exercise, survplan._publishing.extension]
  config:
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 3
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_typehints: none
    add_module_names: false
    default_role: code
    napoleon_use_param: false
    napoleon_use_rtype: false
    napoleon_custom_sections: [[Attributes, params_style]]
    html_context: {default_mode: auto}
    html_show_search_summary: false  # summaries are fetched, which file:// forbids
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []
      use_download_button: true
      use_fullscreen_button: false
