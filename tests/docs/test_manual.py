"""The manual's examples run, and its links, commands and names exist."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import typer

import mse
from benchmarks.__main__ import find as find_benchmarks
from mse.cli import app
from tests.support import manual
from tests.support.manual_user import FIRST_STEPS, User

EVERY_PAGE = [
    *manual.PAGES,
    *sorted(manual.ROOT.glob("scenarios/*/README.md")),
    *sorted(manual.ROOT.glob("notebooks/*.ipynb")),
]
COMMANDS = typer.main.get_command(app).commands
OPTIONS = {
    name: {"--help", *(option for parameter in command.params for option in parameter.opts)}
    for name, command in COMMANDS.items()
}
TARGETS = re.findall(r"^(\w+):", (manual.ROOT / "Makefile").read_text(), re.MULTILINE)


def each(pages):
    return pytest.mark.parametrize(
        "page", pages, ids=lambda p: p.relative_to(manual.ROOT).as_posix()
    )


@each([page for page in manual.PAGES if page.stem not in FIRST_STEPS])
def test_a_page_can_be_followed(page, tmp_path, monkeypatch, capsys):
    User(tmp_path, monkeypatch, capsys).follow(page)


@each(EVERY_PAGE)
def test_links_lead_to_files_and_headings(page):
    broken = []
    for link in map(urlsplit, manual.links(page)):
        target = (page.parent / unquote(link.path)).resolve() if link.path else page
        if link.scheme:
            continue
        if not target.exists() or (link.fragment and link.fragment not in manual.anchors(target)):
            broken.append(link.geturl())
    assert broken == []


@each(EVERY_PAGE)
def test_commands_options_and_source_files_exist(page):
    """Also in sentences and tables, and in the blocks that are not run."""
    shell = [block for block in manual.blocks(page) if block.language == "sh"]
    lines = [words for block in shell for words in block.commands]
    lines += [span.split() for span in manual.code_spans(page)]
    assert [name for words in lines for name in unknown(words)] == []


def unknown(words):
    match words:
        case [setting, *command] if re.fullmatch(r"[A-Z]+=\S+", setting):
            return unknown(command)
        case ["mse", name, *rest] if name.isalpha() or name in COMMANDS:
            known = OPTIONS.get(name, ())
            return [w for w in rest if w.startswith("--") and w not in known] if known else [name]
        case ["make", *targets]:
            return set(targets) - set(TARGETS)
        case ["python", "-m", "benchmarks", *names]:
            return set(names) - {"NAME", *find_benchmarks()}
        case ["python", "-m", script] if script.startswith("scripts."):
            return unknown([script.replace(".", "/") + ".py"])
        case [option, *_] if re.fullmatch(r"--\w[\w-]+", option):
            return {option}.difference(*OPTIONS.values())
        case [path] if re.fullmatch(r"[a-z_]+/[a-z0-9_./-]*", path) and _is_source(
            Path(path).parts[0]
        ):
            return [] if (manual.ROOT / path).exists() else [path]
    return []


def _is_source(folder):
    return folder in ("docs", "tests") or (manual.ROOT / folder / "__init__.py").exists()


def test_the_readme_lists_every_page():
    readme, *pages = manual.PAGES
    assert {f"docs/{page.name}" for page in pages} - set(manual.links(readme)) == set()


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("    mse check scampi --no-such-option", "no-such-option"),
        ("    make demo", "not run"),
        ("```yaml\nrun: {yeras: 3}\n```", "yeras"),
        ("<!-- not run: no file -->\n```yaml\ndraws: {file: a, thinn: 2}\n```", "thinn"),
        ("```python\nprint(1 + 1)\n```\n<!-- prints -->\n```text\n3\n```", "2"),
    ],
)
def test_a_wrong_page_is_caught(text, fault, tmp_path, monkeypatch, capsys):
    (page := tmp_path / "wrong.md").write_text(text)
    with pytest.raises((AssertionError, mse.InputError, ValueError)) as caught:
        User(tmp_path, monkeypatch, capsys).follow(page)
    assert fault in str(caught.value)
