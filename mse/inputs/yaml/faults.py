"""What is wrong with text that is not YAML, in words that say how to mend it."""

import re

from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

_TAB_INDENT = re.compile(r"^ *\t[ \t]*[^\s#]", re.MULTILINE)
_SECTION_START = re.compile(r"^(?=\w)", re.MULTILINE)
_QUOTATION_OR_TAB = re.compile(r"""("[^"\n]*"|'[^'\n]*')|\t""")


def without_tabs(text: str) -> tuple[str, list[int]]:
    """The text with spaces for its unquoted tabs, and the lines that are indented with tabs.

    YAML allows a tab between words and before a comment, but the parser does not. The structure of
    a top-level section that is indented with tabs is unknown, so its lines are left blank.
    """
    if "\t" not in text:
        return text, []
    lines = enumerate(text.split("\n"), start=1)
    indented = [number for number, line in lines if _TAB_INDENT.match(line)]
    text = "".join(
        "\n" * section.count("\n") if _TAB_INDENT.search(section) else section
        for section in _SECTION_START.split(text)
    )
    return _QUOTATION_OR_TAB.sub(lambda found: found[1] or " ", text), indented


def explain_tabs(lines: list[int]) -> str:
    """One message for all the lines that are indented with tabs."""
    starts = [line for line, before in zip(lines, [-1, *lines], strict=False) if line > before + 1]
    ends = [line for line, after in zip(lines, [*lines[1:], -1], strict=True) if after != line + 1]
    spans = [f"{a}-{b}" if b > a else str(a) for a, b in zip(starts, ends, strict=True)]
    where = "this line is" if len(lines) == 1 else f"lines {', '.join(spans)} are"
    return f"{where} indented with tabs, which YAML does not allow; use spaces"


def has_comma_in_number(numbers: str) -> bool:
    """Whether a list in brackets has a comma before a leading zero, or spaces after only some."""
    numbers = re.sub("#.*", "", numbers)
    after = r"(\d+(?![\d.])|\d{3}\.)" if re.search(r", +\S", numbers) else r"0\d"
    return bool(re.search(r"(?<![\d.])\d+," + after, numbers))


def explain_syntax(error: Exception, text: str) -> tuple[int, str]:
    """The line of a syntax error, and its cause and fix."""
    if isinstance(error, ReaderError):
        line = text.count("\n", 0, error.position) + 1
        return line, "there is a character here that cannot be printed; retype the line"
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        return 1, f"this is not valid YAML ({error}); check any %YAML line and backslashes"
    problem, context = error.problem or "", error.context or ""
    line = error.problem_mark.line + 1
    opened = error.context_mark.line + 1 if error.context_mark else line
    if "'\\t'" in problem:
        return line, "YAML does not allow a tab here; use spaces"
    if "escape" in problem:
        return line, "a backslash is special within double quotes; use single quotes, or /"
    if "quoted scalar" in context:
        return opened, "the quotation that opens here is not closed; add the closing mark"
    if "simple key" in context:
        return opened, "this line has no key; write key: value, with a space after the colon"
    if "flow" in context:
        fix = (
            f"check the commas and the closing bracket of what opens on line {opened}, "
            "and quote text that holds brackets"
        )
    elif "mapping values" in problem:
        fix = (
            "check the indentation and the colon of this line and the one above, "
            "and quote text that holds a colon"
        )
    elif "cannot start any token" in problem:
        fix = "put the text in quotes"
    else:
        fix = "check that the line is indented like its neighbours, and quote text with punctuation"
    return line, f"this is not valid YAML ({problem}); {fix}"
