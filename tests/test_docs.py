"""The docs' Python examples run, and their links lead somewhere."""

import inspect
import re
import runpy

import pytest

import scanlight
from tests import waveform_picture
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    f"{page.stem} {number}": code
    for page in PAGES
    for number, code in enumerate(
        re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text("utf-8"))
    )
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, tmp_path, monkeypatch):
    assert "assert " in EXAMPLES[name], "an example shows what it gives"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.py").write_text(EXAMPLES[name], "utf-8")
    runpy.run_path("example.py")


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def is_dead(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return not target.exists() or bool(anchor and anchor not in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)", page.read_text("utf-8"))
    assert [link for link in links if is_dead(page, link)] == []


def test_a_link_to_a_missing_heading_is_dead():
    assert is_dead(ROOT / "README.md", "docs/panel-file.md#size")
    assert not is_dead(ROOT / "README.md", "docs/panel-file.md#default-wiring")


def test_the_signatures_on_the_python_page_are_the_real_ones():
    page = " ".join((ROOT / "docs/python.md").read_text("utf-8").split())
    functions = [getattr(scanlight, name) for name in scanlight.__all__ if name.islower()]
    methods = [getattr(scanlight.Board, name) for name in ("show", "stream", "text", "set")]
    for function in functions + methods:
        parameters = [
            each.replace(annotation=each.empty)
            for each in inspect.signature(function).parameters.values()
            if each.name != "self"
        ]
        signature = str(inspect.Signature(parameters)).replace("'", '"')
        assert f"`{function.__name__}{signature}`" in page


def test_the_waveform_picture_is_what_the_pins_do():
    assert waveform_picture.draw() == waveform_picture.PATH.read_text("utf-8")
