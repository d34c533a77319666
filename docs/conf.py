"""The settings of the site, which `make docs` builds. Our own extensions are in _ext/."""

import sys
from pathlib import Path

from gaussgroup._support import types

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = html_title = "gaussgroup"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # copies MathJax and its fonts into the site, which then needs no network
    "api_pages",
    "front_page",
    "notebooks",
    "plain_docstrings",
]

# Pages are plain Markdown with dollar signs round the formulas, as code hosts show it.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
smartquotes = False  # they would turn --help into a dash, and x' into a quotation
mathjax3_config = {"tex": {"packages": {"[-]": ["noundefined"]}}}  # an unknown command is an error, which a test finds

# Every lesson runs in each build. An exception in a cell stops the build, and so does a warning.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_code_prompt_show = "Show the code that draws this"
nb_code_prompt_hide = "Hide the code"
nb_merge_streams = True
nb_output_stderr = "error"

autodoc_docstring_signature = False
# Signatures show the short names of types, which api.md explains, and not the long unions for which they stand.
short_names = ["ArrayLike", "Operator", *vars(types)]
autodoc_type_aliases = {name: name for name in short_names if name[0].isupper() and name != "Any"}
add_module_names = False
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_theme_options = {"light_css_variables": {"code-font-size": "75%"}}  # dark mode inherits it
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
