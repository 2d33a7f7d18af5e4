"""Scenario documents: YAML as people write it, `extends`, overrides, and where values came from."""

import pickle
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse.errors import InputError
from mse.inputs.yaml.tree import Place
from mse.scenario.document import assign, load_document

BASE = """\
title: Île
parameters:
  M: 0.2
  ycs: {1985: 1.0, 1986: 1.1}
steps:
  - name: spring
  - name: autumn
rules:
  F=0.1: {type: effort, rate: 0.1}
factors:
  M:
    0.2: {parameters.M: 0.25, title: null}
    0.30:
      parameters.ycs[1985]: 2
      draws: {file: low.csv}
    base:
"""
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """Load `text`, beside a base.yaml that is also the example called `shipped`."""
    folder = tmp_path_factory.mktemp("my scenarios")
    (folder / "child").mkdir()

    def load(text, base=BASE):
        (folder / "base.yaml").write_text(base, encoding="utf-8")
        path = folder / "child" / "mine.yaml"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return load_document(path, {"shipped": folder / "base.yaml"}.get)

    return load


def fault(action, *arguments):
    with pytest.raises(InputError) as caught:
        action(*arguments)
    return caught.value.problems[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_line_ends_and_pasted_spaces(load, encoding):
    document = load("title:\u00a0Île\r\nrun:\r\n\u00a0 years: 5\r\n".encode(encoding))
    assert document.data == {"title": "Île", "run": {"years": 5}}
    assert document.place(("run", "years")).line == 3


def test_scalars_follow_yaml_1_2(load):
    text = "a: [1e-6, NO, on, 2005-01-02, 010, 1_000, '1', !!str 2, true, ~, .5, 1:30]"
    expected = [1e-6, "NO", "on", "2005-01-02", 10, 1000, "1", "2", True, None, 0.5, "1:30"]
    assert repr(load(text).data["a"]) == repr(expected)
    assert list(load("1985: a\n0.20: b\ntrue: c").data) == [1985, "0.20", "true"]


def test_tabs_between_words_and_lists_without_spaces_are_read(load):
    text = "a:\t1\t# one\n\t\n\t# two\nb: [1,2,\n  3,4]\t\nc: [0,0.5, 1]\nd: '\t'\n"
    assert load(text).data == {"a": 1, "b": [1, 2, 3, 4], "c": [0, 0.5, 1], "d": "\t"}


def test_aliases_and_merges(load):
    document = load("a: &a {x: 1, y: 2}\nb: &b {x: 3, z: 4}\nc:\n  y: 5\n  <<: [*a, *b]\nd: *a\n")
    assert document.data["c"] == {"x": 1, "y": 5, "z": 4}
    assert [document.place(("c", key)).line for key in "xyz"] == [1, 4, 2]
    changed = document.with_settings(["d.x=9"]).data
    assert (changed["a"]["x"], changed["d"]["x"]) == (1, 9)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(60))
BAD = [
    ("# nothing\n", 1, "empty"),
    ("- a\n", 1, "keys and values"),
    ("a:\n\tb: 1\n", 2, "tab"),
    ("a: 1\nb: 2\na: 3\n", 3, "already on line 1"),
    ("1985: 1\n'1985': 2\n", 2, "already on line 1"),
    ("a: 1\nb: x: y\n", 2, "quote text"),
    ("a: [1, 2\nb: 3\n", 2, "opens on line 1"),
    ("a: 1\nb: 'x\nc: 2\n", 2, "not closed"),
    ("a: 1\nb 2\nc: 3\n", 2, "no key"),
    ('a: "C:\\data"\n', 1, "backslash"),
    ("a: {M: 0,2}\n", 1, "'2' has no value"),
    ("a: {M:1}\n", 1, "'M:1' has no value"),
    ("a: !!python/name:math.pi\n", 1, "tag !!python/name:math.pi"),
    ("a: &a [*a]\n", 1, "refers to nothing"),
    ("a: {<<: 1}\n", 1, "<<"),
    ("[a]: 1\n", 1, "a key must be"),
    ("a: 1\n---\nb: 2\n", 3, "second document"),
    ("a: 1\nextends: nowhere\n", 2, "no example called 'nowhere'"),
    ("extends: [a, b]\n", 1, "one file"),
    ("extends: mine.yaml\n", 1, "circle"),
    ("a: [0,5, 0,7]\n", 1, "part of a number"),
    ("a: [500, 1,500.5]\n", 1, "part of a number"),
    ("a: [1,000]\n", 1, "part of a number"),
    ('a: "x\\0"\n', 1, "makes no character"),
    ('a: "\\ud800"\n', 1, "makes no character"),
    ("a: [" + "1, " * 20_000 + "]", None, "over 20,000 lines and list items"),
    (f"a: &a {'x' * 10_000}\nb: [{'*a, ' * 200}]", 2, "aliases repeat"),
    ("a: " + "[" * 100, 1, "nested over 50"),
    (TOWER, 50, "nested over 50"),
    (LAUGHS, 15, "over 100,000 values"),
    ("#" * 1_000_001, None, "1 MB"),
]


@pytest.mark.parametrize(("text", "line", "cause"), BAD, ids=[cause for *_, cause in BAD])
def test_bad_files(load, text, line, cause):
    problem = fault(load, text)
    assert (Path(problem.file).name, problem.line) == ("mine.yaml", line)
    assert cause in problem.text


def test_missing_file_and_long_circle(load, tmp_path):
    assert "no such file" in fault(load_document, tmp_path / "none.yaml", {}.get).text
    assert "circle" in fault(load, "extends: ../base.yaml", "extends: child/mine.yaml").text


@pytest.mark.parametrize("base", ["shipped", "../base.yaml", "..\\base.yaml"])
def test_extends_merges_and_remembers_places(load, base):
    document = load(f"extends: {base}\nparameters:\n  ycs: {{'1985': 3}}\n")
    assert "extends" not in document.data
    assert document.data["parameters"] == {"M": 0.2, "ycs": {1985: 3, 1986: 1.1}}
    assert [path.name for path in document.files] == ["base.yaml", "mine.yaml"]
    old, new = document.place(("parameters", "M")), document.place(("parameters", "ycs", "1985"))
    assert (Path(old.file).name, old.line, old.layer) == ("base.yaml", 3, 0)
    assert (Path(new.file).name, new.line, new.layer) == ("mine.yaml", 3, 1)
    assert new.folder.parent == old.folder.resolve()
    problem = document.problem(("steps", 1, "absent"), "add it")
    assert (problem.line, problem.key) == (7, "steps.1.absent")


@pytest.mark.parametrize(
    ("key", "parent", "child", "merged"),
    [
        ("a", "{x: 1, y: 2}", "{x: null, z: {w: null}}", "{y: 2, z: {}}"),
        ("a", "[1, 2]", "[3]", "[3]"),
        ("a", "1", "{x: 1}", "{x: 1}"),
        ("a", "{type: p, x: 1}", "{y: 2}", "{type: p, x: 1, y: 2}"),
        ("a", "{type: p, x: 1}", "{type: p, y: 2}", "{type: p, x: 1, y: 2}"),
        ("a", "{type: p, x: 1}", "{type: q, x: null}", "{type: q}"),
        ("a", "{by_sex: {f: 1, m: 2}}", "{by_sex: {f: 3}}", "{by_sex: {f: 3, m: 2}}"),
        ("a", "{by_sex: {f: 1}}", "{by_age: [1]}", "{by_age: [1]}"),
        ("a", "{2005: 1}", "{file: c.csv}", "{file: c.csv}"),
        ("a", "{file: c.csv, x: 1}", "{file: d.csv}", "{file: d.csv}"),
        ("a", "{file: c.csv, x: 1}", "{file: c.csv}", "{file: c.csv}"),
        ("a", "{file: c.csv, x: 1}", "{file: ../c.csv}", "{file: ../c.csv, x: 1}"),
        ("parameters", "{M: 1}", "{by_catch: 2}", "{M: 1, by_catch: 2}"),
        ("rules", "{p: {x: 1}}", "{q: {x: 2}}", "{q: {x: 2}}"),
        ("measures", "{p: {x: 1}}", "{p: {y: 2}}", "{p: {y: 2}}"),
        ("factors", "{p: {}}", "{q: {low: {a.b: null}}}", "{q: {low: {a.b: null}}}"),
    ],
)
def test_merging(load, key, parent, child, merged):
    data = load(f"extends: shipped\n{key}: {child}", f"{key}: {parent}").data
    assert data == load(f"{key}: {merged}").data


@pytest.mark.parametrize(
    ("setting", "key", "value"),
    [
        ("run.years=5", "run", {"years": 5}),
        ("title=a=b", "title", "a=b"),
        ("parameters.ycs[1985]=1e-2", "parameters", {"M": 0.2, "ycs": {1985: 0.01, 1986: 1.1}}),
        ("parameters.ycs={1990: 1}", "parameters", {"M": 0.2, "ycs": {1990: 1}}),
        ("parameters.ycs=null", "parameters", {"M": 0.2}),
        ("run.years=null", "run", None),
        ("steps.1.name=fall", "steps", [{"name": "spring"}, {"name": "fall"}]),
        ("steps[0]=null", "steps", [{"name": "autumn"}]),
        ("rules.F=0.1.rate=0.3", "rules", {"F=0.1": {"type": "effort", "rate": 0.3}}),
        ("rules.F=0.1={type: x=y}", "rules", {"F=0.1": {"type": "x=y"}}),
        ("new[0.5].x[7]=1", "new", {"0.5": {"x": {7: 1}}}),
    ],
)
def test_settings(load, setting, key, value):
    document = load(BASE)
    assert document.with_settings([setting]).data.get(key) == value
    assert document.data == load(BASE).data


@pytest.mark.parametrize(
    "setting", ["title", "title=", "=1", "a..b=1", "a[1=2", "a=[1", "steps.2=1", "title.x=1"]
)
def test_bad_settings(load, setting):
    problem = fault(load(BASE).with_settings, [setting])
    assert (problem.file, problem.line) == (f"--set {setting}", None)


def test_each_override_is_a_layer(load):
    document = load("extends: shipped").with_settings(["run.years=5", "run.seed=2"])
    assert document.place(("run", "years")) == Place("--set run.years=5", None, Path.cwd(), 2)
    assert document.place(("run", "seed")).layer == 3
    place = Place("--draws", None, Path.cwd(), 9)
    document = document.with_value(("draws", "file"), Path("d.csv"), place)
    assert document.data["draws"] == {"file": "d.csv"}
    assert document.place(("draws", "file")) == place

    level = document.with_overrides(("factors", "M", "0.30"))
    assert level.data["parameters"]["ycs"] == {1985: 2, 1986: 1.1}
    place = level.place(("draws", "file"))
    assert (Path(place.file).name, place.line) == ("base.yaml", 15)
    assert place.layer > 9


def test_levels(load):
    document = load(BASE)
    level = document.with_overrides(("factors", "M", "0.2")).data
    assert level["parameters"]["M"] == 0.25
    assert "title" not in level
    assert document.with_overrides(("factors", "M", "base")).data == document.data
    assert fault(document.with_overrides, ("title",)).line == 1
    assert pickle.loads(pickle.dumps(document)) == document


def test_assign_copies():
    rule = {"limit": {"up": 0.1}, "0.2": {"x": 1}}
    assert assign(rule, "limit.down", 0.5)["limit"] == {"up": 0.1, "down": 0.5}
    assert assign(rule, "0.2.x", 2)["0.2"] == {"x": 2}
    assert rule == {"limit": {"up": 0.1}, "0.2": {"x": 1}}


letters = st.characters(codec="utf-8", exclude_characters="\0")
words = st.text(letters, max_size=8) | st.sampled_from(
    ["NO", "<<", "=", ".5e3", "1_000", "null", "\xa0"]
)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | words,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=8,
)


@seeded
@given(values)
def test_yaml_is_read_back(load, value):
    document = load("a: 1").with_value(("b",), [value], Place("test", None, Path(), 1))
    assert load(document.as_yaml()).data == {"a": 1, "b": [value]}


@seeded
@given(st.integers(0, len(BASE)), st.text("a1.=:-,[]{}&*!?|>%#'\"\\<\t\n ", max_size=8))
def test_any_edit_is_read_or_refused(load, position, edit):
    with suppress(InputError):
        load(BASE[:position] + edit + BASE[position:]).as_yaml()
    with suppress(InputError):
        load(BASE).with_settings([edit, f"a={edit}"][position % 2 :]).as_yaml()


@pytest.mark.parametrize(
    ("base", "child", "merged"),
    [
        ("operating_model: {fleets: {trawl: 1}}", "operating_model: {fleets: {by_catch: 2}}", 2),
        ("operating_model: {fleets: {trawl: 1}}", "operating_model: {fleets: {file: 2}}", 2),
        ("operating_model: {assumptions: {a: b}}", "operating_model: {assumptions: {type: c}}", 2),
        ("observations: {survey: {type: index}}", "observations: {survey: {by_step: true}}", 2),
        ("economics: {price: 5}", "economics: {by_product: 5}", 2),
        ("economics: {price: {by_area: [1, 2]}}", "economics: {price: {by_step: [3]}}", 1),
    ],
)
def test_only_another_form_of_a_value_replaces_a_mapping(load, base, child, merged):
    ((section, innermost),) = load(f"extends: ../base.yaml\n{child}", base).data.items()
    if section != "economics" or merged == 1:
        (innermost,) = innermost.values()
    assert len(innermost) == merged


def test_a_null_that_removes_nothing_is_pointed_out(load):
    level = "factors: {f: {low: {parameters.ycz: null, parameters.M: null}}}"
    document = load(f"extends: ../base.yaml\nparameters: {{m: null}}\ndraws: null\n{level}")
    document = document.with_overrides(("factors", "f", "low"))
    document = document.with_settings(["titel=null", "title=null", "economics=null", "run.x=null"])
    assert [(warning.line, warning.text) for warning in document.warnings] == [
        (2, "removes nothing, as there is no 'm'; did you mean 'M'?"),
        (4, "removes nothing, as there is no 'ycz'; did you mean 'ycs'?"),
        (None, "removes nothing, as there is no 'titel'; did you mean 'title'?"),
        (None, "removes nothing, as there is no 'run'; check the key, or leave this out"),
    ]
