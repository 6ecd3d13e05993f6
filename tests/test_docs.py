"""The examples in the README and the docs are run, and their links followed."""

import re
import shlex
import shutil
import tomllib

import pytest
from plain import ROOT

import escengine
from escengine._cli import main
from escengine._output.reference import reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
on_each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@on_each_page
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "resources", tmp_path / "resources")
    monkeypatch.chdir(tmp_path)
    for text in blocks(page, "toml"):
        content = tomllib.loads(text)
        if "model" in content:
            assert escengine.solve(escengine.Study(content)).methods["exact"].converged
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("escengine ") and "resources/" in line:
            assert main(shlex.split(line, comments=True)[1:]) == 0


@on_each_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_matches_the_declarations():
    assert (ROOT / "docs" / "reference.md").read_text(encoding="utf-8") == reference()


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8")
    assert [name for name in escengine.__all__ if f"`{name}" not in text] == []
