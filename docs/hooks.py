"""MkDocs hook: each notebook becomes a page beside it, with what its cells print and a link to download it."""

import contextlib
import io
import json
import posixpath

from mkdocs.structure.files import File


def as_markdown(notebook, name):
    """Runs the code cells in turn, so a notebook that fails also fails the build."""
    namespace, blocks = {"__name__": "__main__"}, []
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            blocks.append(source.replace(".ipynb)", ".md)"))
        elif "blank" not in cell["metadata"].get("tags", []):  # room for the reader's own code
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(source, name, "exec"), namespace)
            blocks.append(f"```python\n{source}\n```")
            if printed.getvalue():
                blocks.append(f"```text\n{printed.getvalue()}```")
    title, _, rest = "\n\n".join(blocks).partition("\n")
    return f"{title}\n\n[Download this page as a notebook]({name})\n{rest}\n"


def on_files(files, config):
    for file in list(files):
        if file.src_uri.endswith(".ipynb"):
            page = as_markdown(json.loads(file.content_string), posixpath.basename(file.src_uri))
            files.append(File.generated(config, file.src_uri.removesuffix(".ipynb") + ".md", content=page))
        elif file.src_uri.startswith(("hooks.py", "__pycache__/")):
            files.remove(file)
    return files
