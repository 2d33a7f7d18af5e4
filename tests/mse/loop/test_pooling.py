"""Users' rules and measures that mix replicates are refused, and the others are left alone."""

import json
import warnings

import numpy as np
import pytest

import mse
from tests.support import stocks

HEAD = """import numpy as np
from harvest_rules import Advice, Trigger
STATE, RNG = {}, np.random.default_rng(1)
def mine(obs):
    x = obs.index("survey") / obs.index("survey")[:, :1]
    last = x[:, -1]
"""
MINE = {"type": "python", "function": "mine.py:mine"}
REAL = {"observations.survey.data": {year: 1 + year % 3 / 9 for year in range(2001, 2011)}}
"""Every replicate then sees the same data at first."""


def scenario(folder, body, changes=None):
    (folder / "mine.py").write_text(HEAD + "".join(f"    {line}\n" for line in body.splitlines()))
    return stocks.write(folder, {"rules": {"mine": MINE}, **REAL, **(changes or {})})


def warnings_of(results):
    return json.loads(results.attrs["warnings"])


@pytest.mark.parametrize(
    ("body", "culprit"),
    [
        ("return Advice(tac=200 * x[:, -3:].mean())", "x[:, -3:].mean()"),
        ("return Advice(tac={'trawl': 200 * np.median(last)})", "np.median(last)"),
        ("return Advice(effort=200 * x[0, -1])", "x[0, -1]"),
        ("return Advice(effort_cap=200 * np.sort(last))", "np.sort(last)"),
        ("return Advice(tac=200 * np.cumsum(last))", "np.cumsum(last)"),
        ("return Advice(tac=200 * x.sum(axis=1) / len(x))", "len(x)"),
        ("return Advice(tac=np.full(len(x), 9.0 * obs.replicates))", "obs.replicates"),
        ("return Advice(min_size={'year': 30 + last.std()})", "last.std()"),
        ("return Advice(closed=(last < last.mean())[:, None, None])", "last.mean()"),
        ("return Advice(tac=100) if (last < 0.7).any() else Advice()", "(last < 0.7).any()"),
        ("return Advice(tac=100 if (last < 0.8).all() else 200)", "(last < 0.8).all()"),
        ("return Advice(tac=np.where(last > 1.3, 99 * last.max(), 200))", "last.max()"),
        ("return Advice(tac=200 * (last.min() if obs.year == 2017 else last))", "last.min()"),
    ],
)
def test_a_pooling_rule_is_refused_at_its_line(tmp_path, body, culprit):
    with pytest.raises(mse.InputError) as raised:
        mse.run(scenario(tmp_path, body, {"run.replicates": 32}), jobs=1)
    assert "mine.py, line 7: mine: pools replicates" in str(raised.value)
    assert f"through `{culprit}`" in str(raised.value)


def test_a_pooled_trigger_or_season_is_refused(tmp_path):
    steps = {"a": ["recruit", "fish"], "b": ["spawn", "fish", "age"]}
    changes = {
        "om.cycle": {
            "type": "seasons",
            "steps": {name: {"duration": 0.5, "processes": each} for name, each in steps.items()},
        },
        "observations.rate": {"type": "catch_rate", "by_step": True},
    }
    for advice in (
        "triggers=[Trigger(series='rate', below=last.mean())]",
        "season={'a': last.mean(), 'b': 1}",
    ):
        with pytest.raises(mse.InputError, match="pools replicates"):
            mse.run(scenario(tmp_path, f"return Advice({advice})", changes), jobs=1)


def test_a_part_and_a_tuned_rule_are_watched_but_a_check_runs_nothing(tmp_path):
    parts = [{"type": "constant_catch", "tac": 200}, MINE]
    path = scenario(
        tmp_path,
        "return Advice(tac=200 * last.mean())",
        {"rules": {"both": {"type": "combined", "parts": parts}}},
    )
    assert mse.check(path) == []
    with pytest.raises(mse.InputError, match="pools replicates"):
        mse.tune(path, vary={"parts.0.tac": (100, 300)}, maximise="mean_catch", jobs=1)


def test_the_line_may_be_in_an_imported_file(tmp_path):
    (tmp_path / "level.py").write_text(
        "def of(x):\n    recent = x[:, -2:]\n    return recent.mean()"
    )
    with pytest.raises(mse.InputError, match=r"level\.py, line 3: .*`recent\.mean\(\)`"):
        mse.run(scenario(tmp_path, "import level\nreturn Advice(tac=level.of(x))"), jobs=1)


@pytest.mark.parametrize(
    "body",
    [
        "return Advice(tac=200 * (x @ np.full(x.shape[1], 0.1)), workings={'all': x.mean()})",
        "return Advice(tac=200 * x.astype(np.float32).mean(axis=1))",
        "return Advice(tac=np.where(last < 0.9, np.nan, np.where(last > 1.2, np.inf, 200)))",
        "return Advice(tac=[200 * row[-3:].mean() for row in x])",
        "return Advice(tac=200 * np.squeeze(x)[:, -1])",
        "return Advice(tac=np.where(last < 0.8, 50, np.inf)) if (last < 0.8).any() else Advice()",
        "return Advice(closed=(last < 0.8)[:, None, None] if (last < 0.8).any() else None)",
        # A tie, which a rounding that varies with the shape of the block decides.
        "c = obs.catch[:, 1] - obs.catch[:, 0] + 1e-11 * (len(x) - 9)\n"
        "return Advice(tac=np.where(c > 0, 200, 100))",
    ],
)
def test_a_sound_rule_raises_no_alarm(tmp_path, body):
    assert warnings_of(mse.run(scenario(tmp_path, body), jobs=1)) == []


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("return Advice(tac=RNG.uniform(100, 200, len(x)))", "seeded"),
        (
            "if obs.year == 2011: np.random.seed(1)\nreturn Advice(tac=np.random.rand())",
            "own",
        ),
        ("return Advice(tac=np.random.default_rng(obs.year).poisson(100 * last))", None),
        ("return Advice(tac=100 + 50 * (np.random.rand() < 0.5))", None),
        ("STATE[0] = STATE.get(0, 100) + 1\nreturn Advice(tac=STATE[0])", "counted"),
        ("return Advice(tac=200 * last / STATE.setdefault(obs.year // 2, last))", None),
        ("STATE[obs.year] = last\nreturn Advice(tac=99 * STATE.get(obs.year - 1, last))", None),
    ],
)
def test_chance_and_state_are_warned_of_and_left_undisturbed(tmp_path, body, expected):
    results = mse.run(scenario(tmp_path, body, {"run.replicates": 32}), jobs=1)
    (warning,) = warnings_of(results)
    assert "mine.py, line 4: mine: seems to draw its own random numbers, keep state" in warning
    tacs = {
        "seeded": np.random.default_rng(1).uniform(100, 200, (10, 32))[:, 0],
        "own": np.random.RandomState(1).rand(10),
        "counted": np.arange(101, 111),
    }
    if expected:
        np.testing.assert_array_equal(results["tac"][0, 0, 0], tacs[expected])


def test_the_checks_print_nothing_and_use_up_no_random_numbers(tmp_path, capsys):
    path = scenario(tmp_path, "print(obs.year)\nreturn Advice(tac=np.random.rand())")
    np.random.seed(2)
    tacs = mse.run(path, jobs=1)["tac"][0, 0, 0]
    np.testing.assert_array_equal(tacs, np.random.RandomState(2).rand(10))
    assert capsys.readouterr().out.split() == [str(year) for year in range(2011, 2021)]


def measure(folder, expression):
    (folder / "own.py").write_text(f"import numpy as np\ndef own(case):\n    return {expression}\n")
    return {"own": {"type": "python", "function": f"{folder / 'own.py'}:own"}}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return stocks.run(tmp_path_factory.mktemp("finished"))


@pytest.mark.parametrize(
    "expression",
    [
        "case['biomass'].mean('year') / case['biomass'].mean()",
        "case['biomass'].values[:, -1] / case['biomass'].values[0, 0]",
        "case['catch'].sum('year') / case.sizes['replicate']",
    ],
)
def test_a_pooling_measure_is_refused(tmp_path, finished, expression):
    measures, said = measure(tmp_path, expression), r"own\.py, line 3: own: pools.*through"
    with pytest.raises(mse.InputError, match=said):
        stocks.run(tmp_path, {"measures": measures})
    with pytest.raises(mse.InputError, match=said):
        mse.score(finished, measures)


def test_a_measure_may_use_its_labels_and_is_warned_of_if_random(tmp_path, finished):
    by_label = "case['catch'].groupby('replicate').sum(...) + case['replicate']"
    with warnings.catch_warnings(action="error", category=mse.ResultWarning):
        scored = mse.score(finished, measure(tmp_path, by_label))
    np.testing.assert_allclose(scored["performance"].sel(measure="own")[0, 0], 2000 + np.arange(12))
    measures = measure(tmp_path, "np.random.rand(case.sizes['replicate'])")
    with pytest.warns(mse.ResultWarning, match="its own random numbers"):
        mse.score(finished, measures)
    assert "own random numbers" in warnings_of(stocks.run(tmp_path, {"measures": measures}))[0]
