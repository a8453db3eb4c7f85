"""The manual's examples run, and its links lead somewhere.

Each page runs in an empty folder. A block after ``<!-- file: NAME -->`` is written to that file,
and one after ``<!-- not run -->`` is skipped. A page's Python blocks share one namespace.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dueline

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def name(page):
    return page.relative_to(ROOT).as_posix()


def steps(page):
    return [
        (note, language, code)
        for note, language, code in BLOCK.findall(page.read_text(encoding="utf-8"))
        if note.startswith("file: ") or (language in ("sh", "python") and note != "not run")
    ]


@pytest.mark.filterwarnings("ignore::dueline.DuelineWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if steps(page)], ids=name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    namespace = {"__name__": "__main__"}
    for note, language, code in steps(page):
        if note.startswith("file: "):
            file = Path(note.removeprefix("file: "))
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, name(page), "exec"), namespace)
        else:
            shell = ["bash", "-euo", "pipefail", "-c", code]
            done = subprocess.run(shell, capture_output=True, text=True, timeout=300, input="")
            assert done.returncode == 0, f"{code}\n{done.stderr}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [name(page) for page in PAGES[1:] if f"({name(page)})" not in readme] == []


def test_every_public_name_loads_and_is_documented():
    reference = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    for public in dueline.__all__:
        assert getattr(dueline, public).__name__ == public
        assert f"`{public}" in reference
