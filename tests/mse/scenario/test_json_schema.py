"""The JSON Schema for editors, and the scenario reference that is made from it."""

import json
import re

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

import mse
from mse.commands.new import JSON_SCHEMA
from mse.scenario.examples import FOLDER
from scripts.scenario_reference import REFERENCE_PAGE, reference
from scripts.write_schema import schema
from tests.support import ROOT, stocks

SCHEMA = json.loads(JSON_SCHEMA.read_text(encoding="utf-8"))
STALE = "run: python -m scripts.write_schema"


def faults(data):
    """As an editor would find them, for which every key is text."""
    errors = Draft7Validator(SCHEMA).iter_errors(json.loads(json.dumps(data)))
    return [f"{error.json_path}: {error.message[:200]}" for error in errors]


def read(text):
    return YAML(typ="safe", pure=True).load(text)


def test_the_schema_and_the_reference_are_current():
    Draft7Validator.check_schema(SCHEMA)
    written = schema()
    same = written == SCHEMA, reference(written) == REFERENCE_PAGE.read_text(encoding="utf-8")
    assert same == (True, True), STALE


def test_every_key_is_described():
    mappings = {"top": SCHEMA["else"]} | {
        name: each for name, each in SCHEMA["definitions"].items() if "allOf" not in each
    }
    described = {
        f"{name}.{key}": about.get("description")
        for name, mapping in mappings.items()
        for key, about in mapping["properties"].items()
        if "const" not in about
    }
    assert described["fleet.Fleet.min_size"].startswith("The smallest legal size")
    assert [key for key, text in described.items() if not text] == []


def test_the_reference_has_every_key_and_no_broken_link():
    page = REFERENCE_PAGE.read_text(encoding="utf-8")
    keys = {key for each in SCHEMA["definitions"].values() for key in each["properties"]}
    assert keys - set(re.findall(r"^\| `(\w+)`", page, re.M)) == {"type"}
    headings = re.findall(r"^##+ (.*)", page.lower(), re.M)
    anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
    assert {anchors.count(link) for link in re.findall(r"\]\(#(.*?)\)", page)} == {1}


@pytest.mark.parametrize("path", sorted(FOLDER.rglob("*.yaml")), ids=lambda path: path.parent.name)
def test_every_shipped_scenario_is_valid(path):
    assert faults(read(path.read_text(encoding="utf-8"))) == []


def test_the_scenarios_in_the_manual_are_valid_as_parts_of_one():
    blocks = [
        data
        for page in sorted(ROOT.glob("docs/*.md"))
        if page.stem not in ("architecture", "report")  # new types; and measures to amend
        for text in re.findall(r"```yaml\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
        if isinstance(data := read(text), dict) and data.keys() <= SCHEMA["properties"].keys()
    ]
    assert len(blocks) > 20
    assert [fault for data in blocks for fault in faults({"extends": "base"} | data)] == []


@pytest.mark.parametrize(
    "changes",
    [
        {"om.cycle": "monthly", "om.areas": [1, "north"], "rules.closed": "no_fishing"},
        {"parameters.q": {"members": ["a", 2], "each": {"type": "beta", "a": 2, "b": 2}}},
        {"om.natural_mortality": {"by_year": {2001: "M", 2005: {"by_age": {1: 0.8, 2: "M"}}}}},
        {"observations.survey.data": {2009: 1.2, 2010: 1}},
        {"rules.steady.tac": {"trawl": "0.8 * MSY"}},
        {"rules.steady": {"type": "constant_catch", "grid": {"tac": [1, 2]}}},
        {"rules.steady": {"grid": {"kind": {"a": {"type": "no_fishing"}}}}},
        {"factors": {"M": {"base": None, "low": {"overrides": {"parameters.M": 0.1}}}}},
    ],
    ids=str,
)
def test_what_the_program_takes_is_valid(tmp_path, changes):
    assert mse.load_scenario(stocks.write(tmp_path, changes)).rules
    assert faults(stocks.changed(changes)) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"operating_modell": {}},
        {"format": None},
        {"om.weight": None},
        {"om.units.weight": None},
        {"om.units.catch": "tonnes"},
        {"om.fleets": {}},
        {"om.fleets.trawl.selectivty": 1},
        {"om.fleets.trawl.selectivity.type": "logistik"},
        {"om.fleets.trawl.selectivity.type": None},
        {"om.fleets.trawl.selectivity.l50": 3},
        {"om.fleets.trawl.discard_mortality": 20},
        {"om.fleets.trawl.catch": {"column": "catch"}},
        {"om.fleets.trawl.catch": [1, 2]},
        {"om.recruitment.relation": "beverton_holt"},
        {"om.recruitment.relation.steepness": 70},
        {"om.recruitment.deviations.centre": None},
        {"om.production": {"type": "schaefer", "r": 0.3, "K": 100}},
        {"parameters.M": {"mean": 0.2, "sd": 0.1}},
        {"parameters.M": {"type": "normal", "mean": 0.2}},
        {"observations.survey.sample_size": 100},
        {"rules.steady": "constant_catch"},
        {"rules.steady.tac": None},
        {"rules.steady.tac": -1},
        {"rules.steady.tac": "MSY * 0.8"},
        {"rules.steady.limit_change": {"max_decrease": 20}},
        {"rules.steady.grid": {"tac": 100}},
        {"rules.steady": {"type": "combined", "parts": [{"type": "closure", "area": ["a"]}]}},
        {"measures": {"risk": {"type": "risk", "variable": "depletion", "below": 0.2, "kind": 4}}},
        {"factors": {"M": {"low": {"parameters.M": 0.1}}}},
        {"factors": {"M": {"low": {"overrides": {"run.years": 5}}}}},
        {"run.years": 2.5},
        {"run.store": ["catches"]},
    ],
    ids=str,
)
def test_a_mistake_is_refused_as_the_program_refuses_it(tmp_path, changes):
    assert faults(stocks.changed(changes))
    with pytest.raises(mse.InputError):
        mse.check(stocks.write(tmp_path, changes))


@pytest.mark.parametrize(
    ("text", "valid"),
    [
        ("observations: {survey: null}", True),
        ("observations: {survey: {error: {sd: 0.3}}}", True),
        ("operating_model: {fleets: {trawl: {selectivity: {x50: 4}}}}", True),
        ("operating_model: {recruitment: {R0: null, B0: 500}}", True),
        ("parameters: {M: {cv: 0.3}}", True),
        ("rules: {mine: {type: python, function: 'a.py:f', anything: 1}}", True),
        ("operating_model: {fleets: {trawl: {selectivity: {l50: 4}}}}", False),
        ("run: {replicate: 10}", False),
        ("rules: {steady: {tac: 100}}", False),  # rules are replaced whole
    ],
)
def test_a_file_that_extends_another_may_be_partial(text, valid):
    assert (not faults(read(f"extends: base.yaml\n{text}"))) == valid


def test_a_new_folder_names_its_own_copy_of_the_schema(tmp_path):
    mse.new(tmp_path, template="age")
    for name in ("scenario.yaml", "with_ages.yaml"):
        first = (tmp_path / name).read_text(encoding="utf-8").splitlines()[0]
        copy = tmp_path / first.removeprefix("# yaml-language-server: $schema=")
        assert json.loads(copy.read_text(encoding="utf-8")) == SCHEMA
