"""Sphinx extension: a lesson that is downloaded as a notebook holds only Markdown that Jupyter can show."""

import re
from pathlib import Path

import nbformat

DOWNLOAD = re.compile(r"\n*^\{nb-download\}.*$", re.MULTILINE)
LINK_TO_A_PAGE = re.compile(r"\[([^\[\]]*)\]\([\w./-]+\.md(#[\w-]+)?\)")


def for_jupyter(text: str) -> str:
    """The text without the link to its own notebook. A link to another page, which is not at hand, keeps its words."""
    return LINK_TO_A_PAGE.sub(r"\1", DOWNLOAD.sub("", text))


def on_build_finished(app, error):
    for path in Path(app.outdir).glob("_downloads/*/*.ipynb"):
        notebook = nbformat.read(path, nbformat.NO_CONVERT)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = for_jupyter(cell.source)
        nbformat.write(notebook, path)


def setup(app):
    app.connect("build-finished", on_build_finished)
