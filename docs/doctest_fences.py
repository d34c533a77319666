"""Griffe extension: the doctests in docstrings are shown as code, and not as Markdown quotations."""

import re

import griffe


class DoctestFences(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = re.sub(r"^>>>.*(?:\n.+)*", r"```pycon\n\g<0>\n```", obj.docstring.value, flags=re.M)
