"""Sphinx's settings. The site loads nothing from the network."""

import tdfast

project, release = "tdfast", tdfast.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", "tdfast"
html_show_copyright = html_show_sourcelink = False
html_static_path, html_css_files = ["_static"], ["wide.css"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
default_role = "code"
autodoc_typehints = "none"
autodoc_class_signature = "separated"
napoleon_google_docstring = napoleon_use_rtype = napoleon_use_param = False
napoleon_use_ivar = True
