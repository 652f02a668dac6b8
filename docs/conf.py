"""Sphinx's settings. The site loads nothing from the network."""

from docutils import nodes
from latex2mathml.converter import convert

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
html_math_renderer = "mathml"


def _typeset(writer, node):
    """As MathML, which browsers draw by themselves."""
    block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if block else "inline")
    writer.body.append(f'<div class="math">{formula}</div>' if block else formula)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
