"""Sphinx extension: write a page into _api/ for each public name. The names are read off the package itself."""

import functools
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

from sphinx.util.inspect import TypeAliasForwardRef

import gaussgroup as gg
import gaussgroup_backends

SECTIONS = ["Classes", "Functions", "Modules", "Records", "Backends", "Errors"]
OPERATORS = ["__matmul__", "__mul__", "__add__", "__sub__", "__pow__", "__getitem__", "__contains__", "__call__"]
# A constructor that takes one of these private types, or hides its arguments, is for the library's own use.
PRIVATE_CONSTRUCTOR = re.compile(r"\b(Element|ClosedForm)\b|\*_")


def public_modules(package):
    names = [module.name for module in pkgutil.iter_modules(package.__path__) if not module.name.startswith("_")]
    return [importlib.import_module(f"{package.__name__}.{name}") for name in names]


def names_in(module) -> dict:
    """The module's ``__all__``; without one, the classes that it defines."""
    defined = [name for name, value in vars(module).items() if is_class_of(module, value) and name[0] != "_"]
    names = list(getattr(module, "__all__", defined))
    if module is gg.gates:  # its __all__ holds only the names of gates
        names += [*defined, "matchgates"]
    return {f"{module.__name__}.{name}": getattr(module, name) for name in names}


def is_class_of(module, value) -> bool:
    return inspect.isclass(value) and value.__module__ == module.__name__


def pages() -> dict:
    """The object of each page, by its full name: all of ``gg``, and the classes that are found only elsewhere."""
    found = names_in(gg)
    for module in public_modules(gg) + public_modules(gaussgroup_backends):
        if module not in found.values():
            classes = {name: value for name, value in names_in(module).items() if inspect.isclass(value)}
            found |= {name: value for name, value in classes.items() if value not in found.values()}
    del found["gaussgroup.structures.Sector"]  # only private attributes hand it out
    return found


def section(name: str, value) -> str:
    if inspect.ismodule(value):
        return "Modules"
    if not inspect.isclass(value):
        return "Functions"
    if issubclass(value, Exception):
        return "Errors"
    if issubclass(value, gg.Backend):
        return "Backends"
    return "Classes" if name.count(".") == 1 else "Records"


@functools.cache
def documented_classes() -> set:
    return {value for value in pages().values() if inspect.isclass(value)}


def members(cls) -> dict:
    """The public attributes of a class and of its private bases. A public base has a page of its own."""
    found = {}
    for base in cls.__mro__:
        if base is not cls and (base in documented_classes() or not base.__module__.startswith("gaussgroup")):
            break
        for name, value in vars(base).items():
            if not name.startswith("_") or (name in OPERATORS and value.__doc__):
                found.setdefault(name, value)
    return found


def directives(name: str, value) -> list[str]:
    """The lines that make autodoc describe one object."""
    if inspect.ismodule(value):
        functions_first = sorted(names_in(value).items(), key=lambda item: inspect.isclass(item[1]))
        inside = [line for item in functions_first for line in directives(*item)]
        return [f".. automodule:: {name}", "", *inside]
    if not inspect.isclass(value):
        kind = "function" if callable(value) else "data"
        return [f".. auto{kind}:: {name}", ""]
    lines = [f".. autoclass:: {name}"]
    if shown_bases(value):
        lines.append("   :show-inheritance:")
    lines.append("")
    for member, attribute in members(value).items():
        if isinstance(attribute, property | functools.cached_property):
            kind = "property"
        else:
            kind = "method" if callable(getattr(value, member)) else "attribute"
        lines += [f"   .. auto{kind}:: {member}", ""]
    return lines


def shown_bases(cls) -> list:
    """The nearest base that a user can name, if there is one."""
    return [base for base in cls.__mro__[1:] if base in documented_classes() or base is ValueError][:1]


def contents(found: dict) -> str:
    """The lists of pages that api.md includes."""
    lines = []
    for title in SECTIONS:
        entries = [f"_api/{name}" for name, value in found.items() if section(name, value) == title]
        lines += [f"## {title}", "", "```{toctree}", ":maxdepth: 1", "", *entries, "```", ""]
    return "\n".join(lines)


def way_to(name: str) -> str:
    """What a user types to get the object of this name."""
    package, module, *_ = name.split(".")
    if package == "gaussgroup_backends":
        return f'gg.backend("{module}")'
    return name.replace("gaussgroup.", "gg.")


def write_pages(app):
    folder, found = Path(app.srcdir) / "_api", pages()
    texts = {"contents.txt": contents(found)}
    for name, value in found.items():
        title = name.rpartition(".")[2]
        heading = [title, "=" * len(title), "", f"``{way_to(name)}``", ""]
        texts[f"{name}.rst"] = "\n".join([*heading, *directives(name, value)])
    folder.mkdir(exist_ok=True)
    for old in folder.iterdir():
        old.unlink()
    for file, text in texts.items():
        (folder / file).write_text(text, encoding="utf-8")


def on_bases(app, name, cls, options, bases):
    names = {value: name for name, value in pages().items()}
    bases[:] = [f":class:`~{names.get(base, base.__name__)}`" for base in shown_bases(cls)]


def on_signature(app, what, name, obj, options, signature, returned):
    if what == "class" and PRIVATE_CONSTRUCTOR.search(signature or ""):
        return "", None
    return signature, returned


def setup(app):
    # autodoc wraps the short name of a type in this class, and inside brackets shows the wrapper's repr.
    TypeAliasForwardRef.__repr__ = lambda alias: alias.name
    app.connect("autodoc-process-signature", on_signature)
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-bases", on_bases)
