"""The manual as data: each page's blocks of code, with their marks, and its links and anchors.

A mark is an HTML comment, `<!-- name: value -->`, on the lines above a block. Readers do not see
it. "Testing the manual" in docs/architecture.md says what each one means.
"""

import json
import re
import shlex
from collections import Counter
from dataclasses import dataclass
from functools import cache

from markdown_it import MarkdownIt

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MARK = re.compile(r"<!-- (file|append|given|before|with|under|prints|not run)(?:: (.+))? -->\s*")
COMMAND = re.compile(r"(\w+=\S+ )*(mse|python|pip|pytest|make|git|dask|cd)\b(?! *[=:])")


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    text: str
    marks: dict[str, str]

    @property
    def commands(self):
        """The words of each line of a shell block."""
        lines = self.text.replace("\\\n", " ").splitlines()
        return [words for line in lines if (words := shlex.split(line, comments=True))]


@cache
def _tokens(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells)
    return MarkdownIt().enable("table").parse(text)


def _inline(page, *kinds):
    return [part for token in _tokens(page) for part in token.children or () if part.type in kinds]


def blocks(page):
    """An indented block is of the shell if it starts with a command, and is otherwise text."""
    found, marks = [], {}
    for token in _tokens(page):
        if token.type == "html_block" and (mark := MARK.fullmatch(token.content)):
            marks[mark[1]] = mark[2]
        elif token.type in ("fence", "code_block"):
            language = token.info or ("sh" if COMMAND.match(token.content) else "text")
            found.append(Block(f"{page.name}:{token.map[0] + 1}", language, token.content, marks))
            marks = {}
        else:
            assert not marks, f"{page.name}: no block follows the marks {marks}"
    return found


def shown_files():
    """The files that any page tells its reader to save, by name."""
    every = [block for page in PAGES for block in blocks(page)]
    return {block.marks["file"]: block.text for block in every if "file" in block.marks}


def code_spans(page):
    return [span.content for span in _inline(page, "code_inline")]


def links(page):
    return [
        link.attrs.get("href") or link.attrs["src"] for link in _inline(page, "link_open", "image")
    ]


def anchors(page):
    """The headings' anchors, as GitHub makes them."""
    tokens, counts, found = _tokens(page), Counter(), set()
    for position, token in enumerate(tokens):
        if token.type == "heading_open":
            words = "".join(part.content for part in tokens[position + 1].children)
            anchor = re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-")
            found.add(f"{anchor}-{counts[anchor]}" if counts[anchor] else anchor)
            counts[anchor] += 1
    return found
