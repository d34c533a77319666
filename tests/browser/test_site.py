"""The built site, opened from its files in headless Chromium with no network: `make site`."""

import importlib
import inspect
import json
import os
import re
import shutil
import types
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from PIL import Image
from places import ROOT
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

import gaussgroup as gg

SITE = ROOT / "site"
PAGES = sorted(path.relative_to(SITE).as_posix() for path in SITE.rglob("*.html") if "_static" not in path.parts)
LESSONS = [page for page in PAGES if page.startswith("tutorials/") and page != "tutorials/index.html"]
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1400,1000",
]

# Waits for MathJax and the fonts, and then reports what the tests ask about.
SURVEY = """
const done = arguments[0];
const all = (selector, read) => [...document.querySelectorAll(selector)].map(read);
Promise.resolve(window.MathJax?.startup?.promise).then(() => document.fonts.ready).then(() => {
    const prose = document.querySelector("article").cloneNode(true);
    prose.querySelectorAll("pre, code, .math").forEach(node => node.remove());
    done({
        formulas: all(".math", node => ({
            text: node.textContent,
            rendered: !!node.querySelector("mjx-container") && !node.querySelector("mjx-merror"),
        })),
        fonts: [...document.fonts].map(font => font.status),
        pictures: all("article img", image => ({source: image.src, width: image.naturalWidth})),
        clipped: [...document.querySelectorAll("article :is(pre, .table-wrapper, div.math)")]
            .filter(node => node.scrollWidth > node.clientWidth + 2).map(node => node.textContent),
        resources: all("[src], link[href]", node => node.src || node.href),
        links: all("a[href]", link => link.href),
        ids: all("[id]", node => node.id),
        signatures: all("dt.sig", term => term.textContent),
        prose: prose.textContent,
        descriptions: Object.fromEntries(all("dt.sig[id]", term => [term.id, term.parentNode.textContent])),
    });
});
"""


@pytest.fixture(scope="module")
def browser():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.fail("expected chromium and chromedriver on the PATH; on Debian, install chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in FLAGS:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as root, Chromium does not start with its sandbox
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        chromium.set_script_timeout(120)
        yield chromium


@pytest.fixture(scope="module")
def surveys(browser):
    assert PAGES, "expected a built site; run `make docs` first"
    found = {}
    for page in PAGES:
        browser.get((SITE / page).as_uri())
        found[page] = browser.execute_async_script(SURVEY)
        found[page]["errors"] = [entry["message"] for entry in browser.get_log("browser")]
    return found


def file_of(url):
    return Path(url2pathname(urlsplit(url).path))


def test_every_source_has_a_page():
    sources = [path.relative_to(ROOT / "docs") for path in (ROOT / "docs").rglob("*.md")]
    assert {source.with_suffix(".html").as_posix() for source in sources} <= set(PAGES)


@pytest.mark.parametrize("page", PAGES)
def test_formulas_render(page, surveys):
    survey = surveys[page]
    assert [formula["text"] for formula in survey["formulas"] if not formula["rendered"]] == []
    assert not survey["formulas"] or "loaded" in survey["fonts"]
    if not page.startswith("_api/"):  # a docstring may speak of the qubit $3
        assert not re.findall(r".*(?:\$|\\[a-zA-Z]{2}).*", survey["prose"]), "a formula was taken for text"


@pytest.mark.parametrize("page", PAGES)
def test_everything_loads_from_the_site(page, surveys):
    survey = surveys[page]
    assert survey["errors"] == []
    assert [picture["source"] for picture in survey["pictures"] if not picture["width"]] == []
    for url in survey["resources"]:
        assert url.startswith(SITE.as_uri()) and file_of(url).is_file(), url


@pytest.mark.parametrize("page", PAGES)
def test_no_code_table_or_formula_is_wider_than_the_page(page, surveys):
    assert surveys[page]["clipped"] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page, surveys):
    for url in set(surveys[page]["links"]):
        if not url.startswith("https:"):  # other people's sites are not visited
            assert url.startswith(SITE.as_uri()) and file_of(url).is_file(), url
            if anchor := unquote(urlsplit(url).fragment):
                assert anchor in surveys[file_of(url).relative_to(SITE).as_posix()]["ids"], url


@pytest.mark.parametrize("page", LESSONS)
def test_a_lesson_has_formulas_pictures_a_notebook_and_folded_solutions(page, surveys, browser):
    survey = surveys[page]
    source = (ROOT / "docs" / page).with_suffix(".md").read_text(encoding="utf-8")
    assert survey["formulas"] and len(survey["pictures"]) == source.count("{image:") > 0
    assert any(url.endswith(f"/{Path(page).stem}.ipynb") for url in survey["links"])

    browser.get((SITE / page).as_uri())
    solution = browser.find_element(By.CSS_SELECTOR, "#exercises details")
    assert solution.text == "Solution"
    browser.execute_script("arguments[0].querySelector('summary').click()", solution)
    assert "assert" in solution.text


@pytest.mark.parametrize("page", LESSONS)
def test_a_notebook_has_its_pictures_and_no_markup_that_only_the_site_can_show(page, surveys):
    (url,) = [url for url in surveys[page]["links"] if url.endswith(".ipynb")]
    cells = json.loads(file_of(url).read_bytes())["cells"]
    text = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    assert "**The question.**" in text and "## Exercises" in text
    assert re.findall(r"\{[\w-]+\}`.*|```\{.*|\]\((?!https:).*", text) == []

    kinds = [kind for cell in cells for output in cell.get("outputs", []) for kind in output.get("data", {})]
    assert sum(kind.startswith("image/") for kind in kinds) == len(surveys[page]["pictures"])


def test_the_animation_moves(surveys):
    pictures = [file_of(picture["source"]) for picture in surveys["tutorials/double-cover.html"]["pictures"]]
    (animation,) = [path for path in pictures if path.suffix == ".gif"]
    with Image.open(animation) as image:
        assert image.n_frames > 30


def test_the_search_finds_a_lesson_and_a_function(browser):
    browser.get((SITE / "search.html").as_uri() + "?q=cocycle")
    for target in ("tutorials/cocycle.html", "#gaussgroup.theory.cocycle"):
        selector = f"#search-results a[href*='{target}']"
        assert WebDriverWait(browser, 60).until(lambda page, css=selector: page.find_elements(By.CSS_SELECTOR, css))


def test_no_signature_shows_a_private_name_or_a_helper_of_autodoc(surveys):
    signatures = [signature for survey in surveys.values() for signature in survey["signatures"]]
    assert any("tuple[Array, ...]" in signature for signature in signatures)
    assert [signature for signature in signatures if re.search(r"\b_[A-Za-z]|ForwardRef|attr_dict", signature)] == []


def public_objects():
    """Each public function and class with its methods and properties, found without the help of the site's code."""
    found = {f"gaussgroup.{name}": getattr(gg, name) for name in gg.__all__}
    for path, module in list(found.items()):
        if inspect.ismodule(module):
            del found[path]
            found |= {f"{path}.{name}": getattr(module, name) for name in module.__all__}
    for path in ["gates.Gate", "gates.GateStack", "gates.matchgates", "states.Gradient", "hamiltonians.GroundState"]:
        module, name = f"gaussgroup.{path}".rsplit(".", 1)
        found[f"{module}.{name}"] = getattr(importlib.import_module(module), name)
    for name in ["dense", "qiskit", "cirq", "openfermion", "qutip"]:
        backend = type(gg.backend(name))
        found[f"{backend.__module__}.{backend.__name__}"] = backend
    for path, cls in list(found.items()):
        if inspect.isclass(cls):
            for name, member in vars(cls).items():
                if not name.startswith("_") and isinstance(member, property | classmethod | types.FunctionType):
                    found[f"{path}.{name}"] = member
    return found


def test_the_reference_shows_every_public_name_and_each_word_of_its_docstring(surveys):
    shown = {name: text for survey in surveys.values() for name, text in survey["descriptions"].items()}
    for name, value in public_objects().items():
        assert name in shown
        text = " ".join(shown[name].split())
        for line in inspect.cleandoc(value.__doc__ or "").splitlines():
            is_table_row = line.startswith("|") and line.endswith("|")
            if not is_table_row and line != "<BLANKLINE>":
                assert " ".join(line.removeprefix("- ").replace("`", "").split()) in text, name
