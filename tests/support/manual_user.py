"""A user who starts in an empty folder, and does all that a page of the manual says."""

import ast
import json
import math
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache, reduce
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import TypeAdapter
from ruamel.yaml import YAML

import mse
import mse.cli
from mse.scenario import load
from mse.scenario.schema import CommonSections, FisherySections
from tests.support import manual, synthetic_assessment
from validation.r import rscript_with

FIRST_STEPS = (
    *("README", "tutorial", "from-msetool-and-flr", "architecture"),
    *("scenarios", "checking", "standardising", "conditioning", "importing"),
)
"""The pages that test_manual_first_steps.py follows: about half of the work."""
SHORT_FIT = {"starts": 2, "chains": 32, "warm_up": 40, "max_steps": 40, "draws": 32}
has_package = cache(rscript_with)


def shortened(document):
    """The one departure from the page: short fits, and the square root of the replicates."""
    run = document.data.get("run") or {}
    replicates = math.ceil(math.sqrt(run.get("replicates", 1000)))
    settings = [f"run.fit.{key}={value}" for key, value in SHORT_FIT.items()]
    return document.with_settings([f"run.replicates={replicates}", *settings])


def _stock_synthesis(path):
    path.mkdir()
    (path / "Report.sso").write_text(synthetic_assessment.report())


def _tidy_tables(path):
    path.mkdir()
    synthetic_assessment.simulate()[0].to_csv(path / "stock.csv", index=False)


def _fish(path):
    rng, years = np.random.default_rng(1), np.repeat(range(2010, 2014), 300)
    ages = rng.geometric(0.5, len(years))
    lengths = rng.normal(20.6 * (1 - np.exp(-0.32 * (ages + 3.2))), 1.3).round()
    pd.DataFrame({"year": years, "length": lengths, "age": ages}).to_csv(path, index=False)


SIMULATED = {"my-ss3-run": _stock_synthesis, "tables": _tidy_tables, "fish.csv": _fish}
"""Stand-ins for the reader's own data, where a page cannot show them whole."""


def _supply(name):
    if name in SIMULATED:
        SIMULATED[name](Path(name))
    elif (manual.ROOT / name).is_dir():
        shutil.copytree(manual.ROOT / name, name, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        Path(name).write_text(manual.shown_files()[name], encoding="utf-8")


def _yaml(text):
    return YAML(typ="safe", pure=True).load(text)


def _words(text):
    return " ".join(text.split())


class User:
    def __init__(self, folder, monkeypatch, capsys):
        self.monkeypatch, self.capsys, self.names, self.output = monkeypatch, capsys, {}, None
        whole = load.scenario_of
        monkeypatch.setattr(load, "scenario_of", lambda full, **how: whole(shortened(full), **how))
        monkeypatch.chdir(folder)

    def follow(self, page):
        for block in manual.blocks(page):
            try:
                self.prepare(block.marks)
                self.do(block)
            except Exception as error:
                error.add_note(f"in the block at {block.place}:\n{block.text}")
                raise

    def prepare(self, marks):
        for mark, value in marks.items():
            if mark == "before":
                self.command(shlex.split(value))
            elif mark == "given":
                for name in value.split(", "):
                    _supply(name)

    def do(self, block):
        marks = block.marks
        if "not run" in marks:
            self.proofread(block)
        elif name := marks.get("file") or marks.get("append"):
            with Path(name).open("w" if "file" in marks else "a", encoding="utf-8") as file:
                file.write(block.text)
        elif "prints" in marks:
            for line in block.text.splitlines() if self.output is not None else ():
                assert line == "..." or _words(line) in _words(self.output), self.output
        elif block.language == "sh":
            self.output = "".join([self.command(words) for words in block.commands])
        elif block.language == "python":
            exec(compile(block.text, block.place, "exec"), self.names)
            self.output = self.capsys.readouterr().out
        elif block.language == "r":
            self.output = self.r(block.text)
        elif block.language == "yaml":
            self.scenario(block)
        else:
            assert block.language in ("text", "csv"), "a language that these tests do not know"

    def command(self, words):
        """What the command prints. `mse` runs in this process, to save its start."""
        program, *arguments = words
        if program == "cd":
            self.monkeypatch.chdir(*arguments)
            return ""
        if program == "python":
            assert arguments[:2] == ["-m", "mse"], "mark the block as 'not run', and say why"
            return _output_of([sys.executable, *arguments])
        assert program == "mse", "mark the block as 'not run', and say why"
        self.monkeypatch.setattr(sys, "argv", words)
        try:
            mse.cli.main()
        except SystemExit as ending:
            code = ending.code
        printed = "".join(self.capsys.readouterr())
        assert code == 0, printed
        return printed

    def r(self, code):
        """What the code prints, or None without R or a package that it needs."""
        programs = [has_package(name) for name in ("base", *re.findall(r"library\((\w+)\)", code))]
        if not all(programs):
            return None
        Path("block.R").write_text(code, encoding="utf-8")
        return _output_of([programs[0], "block.R"])

    def scenario(self, block):
        """Run a whole scenario, or a part of one laid over the manual's plain stock."""
        keys = self.placed(block)
        if "format" not in keys:
            _supply("stock.yaml")
            base = {"format": 1, "extends": "stock.yaml"} | _yaml(block.marks.get("with", "{}"))
            Path("base.yaml").write_text(json.dumps(base))
            keys = {"format": 1, "extends": "base.yaml"} | keys
        YAML().dump(keys, Path("block.yaml"))
        assert not mse.run("block.yaml", jobs=1)["failed_decisions"].all()

    def placed(self, block):
        path = block.marks["under"].split(".") if "under" in block.marks else []
        return reduce(lambda inner, key: {key: inner}, reversed(path), _yaml(block.text))

    def proofread(self, block):
        """What can be checked without running. Every command's options are checked elsewhere."""
        if block.language == "python":
            ast.parse(block.text)
        elif block.language == "yaml":
            sections = FisherySections.model_fields | CommonSections.model_fields
            for key, section in self.placed(block).items():
                TypeAdapter(sections[key].annotation).validate_python(section)


def _output_of(words):
    done = subprocess.run(words, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr
