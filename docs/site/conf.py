"""Sphinx's settings. The source is the repository itself, so that one link works both there and on the site."""

project = html_title = "uavlib"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx-mathjax-offline"]
root_doc = "docs/site/index"
include_patterns = ["README.md", "docs/*.md", "docs/site/*.md", "notebooks/[0-9]*.ipynb"]

nb_execution_mode = "off"  # the notebooks are shown with their stored outputs
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
html_extra_path = ["index.html"]
