"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

import rtdsp
from rtdsp.cli import main
from tests.support import RATE, ROOT, music

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    """What needs hardware or other files is marked `console`, and is not run."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def run(*command):
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    if sys.platform == "win32" and blocks(page, "sh"):
        pytest.skip("the examples are for a POSIX shell")
    soundfile.write(tmp_path / "in.wav", music(1), RATE, "PCM_16")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for line in "".join(blocks(page, "sh")).splitlines():
        # Most need no shell, and no Python of their own that imports SciPy once more.
        if re.fullmatch(r"rtdsp (?!live|ctl)[^|>$]*", line) and page.name != "README.md":
            assert main._run(shlex.split(line, comments=True)[1:]) == 0, line
        else:
            run("bash", "-e", "-o", "pipefail", "-c", line)
    if blocks(page, "python"):
        run(sys.executable, "-c", "\n".join(blocks(page, "python")))


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "toml")], ids=len)
def test_presets_load(text, tmp_path):
    (tmp_path / "example.toml").write_text(text, "utf-8")
    assert len(rtdsp.load(tmp_path / "example.toml")) == text.count("[[stage]]")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def is_in_the_manual(name, found):
    """It must be there as code, since a word such as "reverb" or "load" is in the prose anyway.

    A stage's type is looked for on the page of stages, and any other name on the page of Python.
    """
    if isinstance(found, type) and hasattr(found, "example"):
        return f"`{found.type}`" in (ROOT / "docs/stages.md").read_text("utf-8")
    page = (ROOT / "docs/python.md").read_text("utf-8")
    return bool(re.search(rf"`{name}[`(]|rtdsp\.{name}\b", page))


def test_every_public_name_is_in_the_manual():
    assert [n for n in rtdsp.__all__ if not is_in_the_manual(n, getattr(rtdsp, n))] == []


@pytest.mark.parametrize("name", ["Reverb", "reverb", "Process", "block"])
def test_a_name_that_is_only_a_word_of_the_manual_is_missed(name):
    stage = type(name, (rtdsp.Stage,), {"type": name.lower(), "example": ""})
    assert name.lower() in "".join(page.read_text("utf-8") for page in PAGES)
    assert not is_in_the_manual(name, stage)
    assert not is_in_the_manual(name.capitalize(), print)
