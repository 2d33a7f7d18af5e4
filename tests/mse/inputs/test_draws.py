"""Draws from other programs. Every file here is invented, in the layout that its program writes."""

import json
import math

import numpy as np
import openpyxl
import pytest
import xarray as xr

import mse
from mse.errors import InputError
from tests.support.stocks import write

YCS = {"parameters.ycs": {1991: 1.0, 1992: 1.0}}
SYNTHESIS = """\
Iter Objective_function  NatM_p_1_Fem_GP_1 SR_LN(R0) Main_RecrDev_1991 Main_RecrDev_1992 SSB_Virgin
1 80.5 0.21 7.1 0.1 -0.1 \n2 80.1 0.22 7.2 0.2 -0.2 \n3 80.9 0.23 7.3 0.3 -0.3 \n\
Iter Objective_function  SR_LN(R0) Age_95%width_Trawl(1) NatM_p_1_Fem_GP_1 \n\
1 70.5 8.1 2.5 0.31 \n2 70.1 8.2 2.6 0.32 \n3 70.9 8.3 2.7 0.33 \n"""
CASAL = "initialization.R0 recruitment.YCS 3 M \n2e+06 0.5 1.5 2.5 0.2 \n3e+06 0.6 1.6 2.6 0.3 \n"


def load(folder, files, changes=None, **settings):
    """The draws of a scenario that names `files`, a mapping of names to text, or one text."""
    files = {"draws.txt": files} if isinstance(files, str) else files
    for name, content in files.items():
        if isinstance(content, str):
            (folder / name).write_text(content, encoding="utf-8")
        else:
            content.to_netcdf(folder / name, engine="netcdf4")
    path = write(folder, {"draws": {"file": list(files), **settings}, **(changes or {})})
    return mse.load_scenario(path).cases[0].draws


def values(draws):
    return {name: column.tolist() for name, column in draws.columns.items()}


def said(draws):
    return "\n".join(map(str, draws.warnings))


def stan(rows, settings="method = sample (Default)", header="lp__,divergent__,M,ycs.1,ycs.2"):
    comments = [f"#   {setting}" for setting in settings.split(";")]
    return "\n".join([*comments, header, *rows, "# ", "#  Elapsed Time: 0.1 seconds", ""])


def stan_rows(*mortalities):
    return [f"-7.5,0,{m},{m + 1},{m + 2}" for m in mortalities]


def arviz(variables, coordinates=None, **attributes):
    posterior = xr.Dataset(variables, coordinates)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), "posterior": posterior})


def mortality(*chains):
    return {"M": (("chain", "draw"), np.array(chains))}


def test_synthesis_columns_are_mapped_and_transformed(tmp_path):
    columns = {
        "M": "NatM_p_1_Fem_GP_1",
        "R0": {"column": "SR_LN(R0)", "transform": "exp", "multiplier": 1000},
        "ycs": {"column": "Main_RecrDev_{}", "transform": "exp"},
    }
    draws = load(tmp_path, SYNTHESIS, YCS, columns=columns, runs=1, thin=2)
    assert values(draws) == {
        "M": [0.21, 0.23],
        "R0": pytest.approx([1000 * math.exp(7.1), 1000 * math.exp(7.3)]),
        "ycs[1991]": pytest.approx([math.exp(0.1), math.exp(0.3)]),
        "ycs[1992]": pytest.approx([math.exp(-0.1), math.exp(-0.3)]),
    }
    assert not draws.warnings


def test_appended_runs_are_read_by_their_own_names_and_burnt_in_each(tmp_path):
    columns = {"M": "NatM_p_1_Fem_GP_1", "R0": "SR_LN(R0)"}
    draws = load(tmp_path, SYNTHESIS, columns=columns, burn_in=1)
    assert values(draws) == {"M": [0.22, 0.23, 0.32, 0.33], "R0": [7.2, 7.3, 8.2, 8.3]}
    assert "2 runs that start on lines 1, 5 are pooled" in said(draws)
    assert str(draws.problem("is wrong", 2, "R0")).endswith("line 7: SR_LN(R0) (as R0): is wrong")
    assert not load(tmp_path, SYNTHESIS, columns=columns, runs="all").warnings
    assert values(load(tmp_path, SYNTHESIS, columns=columns, runs="last"))["R0"] == [8.1, 8.2, 8.3]


def test_the_estimate_of_a_run_without_mcmc_is_flagged(tmp_path):
    text = "Iter Objective_function M\n0 9.5 0.1\nIter Objective_function M\n1 9 0.2\n2 9 0.3\n"
    assert "Iter 0 is a point estimate" in said(load(tmp_path, text))
    draws = load(tmp_path, text, burn_in=1)
    assert values(draws) == {"M": [0.3]}
    assert "line 2: the chain that starts here is no longer than" in said(draws)


@pytest.mark.parametrize(
    "text",
    [
        "M,R0\n0.1,1\n0.2,2\nM,R0\n0.3,3\n0.4,4\n",
        "M R0\n0.1 1\n0.2 2\nR0 x M\n3 0 0.3\n4 0 0.4\nR0 M\n",
        ".chain,M,R0\n1,0.1,1\n2,oops,3\n1,0.2,2\n2,0.4,4\n",
    ],
)
def test_burn_in_applies_to_each_chain_of_a_table(tmp_path, text):
    assert values(load(tmp_path, text, burn_in=1)) == {"M": [0.2, 0.4], "R0": [2, 4]}


def test_casal_vectors_are_expanded_and_labelled_from_their_first_year(tmp_path):
    columns = {"R0": "initialization.R0", "ycs": {"column": "recruitment.YCS", "first": 1990}}
    assert values(load(tmp_path, CASAL, YCS, columns=columns)) == {
        "M": [0.2, 0.3],
        "R0": [2e6, 3e6],
        "ycs[1991]": [1.5, 1.6],
        "ycs[1992]": [2.5, 2.6],
    }


def test_casal_quantities_follow_their_title(tmp_path):
    text = "CASAL\nCall: casal -v samples.1\n2 sets\n\nQuantity values :\nR0 YCS[1991] \n5 0.7 \n"
    assert values(load(tmp_path, text, YCS)) == {"R0": [5], "ycs[1991]": [0.7]}


@pytest.mark.parametrize(
    ("settings", "marked", "kept"),
    [
        ("num_warmup = 2;save_warmup = true", True, [3, 4]),
        ("num_warmup = 3;save_warmup = 1;thin = 2", False, [3, 4]),
        ("warmup=2;save_warmup=1", False, [3, 4]),
        ("num_warmup = 2;save_warmup = false (Default)", False, [1, 2, 3, 4]),
        ("num_warmup = 2;save_warmup = 1;algorithm = fixed_param", False, [1, 2, 3, 4]),
        ("method = variational", False, [2, 3, 4]),
        ("method = optimize", False, [4]),
    ],
)
def test_stan_rows_that_are_not_draws_are_dropped(tmp_path, settings, marked, kept):
    rows = [*stan_rows(1, 2), *["# Adaptation terminated", "# 0.5, 0.6"] * marked, *stan_rows(3, 4)]
    draws = load(tmp_path, stan(rows, settings))
    assert values(draws) == {"M": kept}
    assert bool(draws.notes) == settings.startswith("method")


def test_stan_chains_are_stacked_and_their_vectors_paired_in_order(tmp_path):
    chains = {
        f"{n}.csv": stan(stan_rows(n, n + 1, n + 2), "num_warmup = 1;save_warmup = 1")
        for n in (10, 20)
    }
    backwards = {"parameters.ycs": {1992: 1.0, 1991: 1.0}}
    expected = {"M": [12, 22], "ycs[1991]": [13, 23], "ycs[1992]": [14, 24]}
    draws = load(tmp_path, chains, backwards, burn_in=1)
    assert values(draws) == expected
    assert "20.csv, line 6" in str(draws.problem("is wrong", 1, "M"))
    assert values(load(tmp_path, "".join(chains.values()), YCS, burn_in=1)) == expected


def test_warm_up_is_dropped_even_if_stans_columns_were_renamed(tmp_path):
    text = stan(stan_rows(1, 2), "num_warmup = 1;save_warmup = 1", header="density,stuck,M,a,b")
    assert values(load(tmp_path, text)) == {"M": [2]}


def test_a_troubled_stan_chain_is_flagged(tmp_path):
    draws = load(tmp_path, stan(["-7,1,0.2,1,1", "-7,0,0.3,1,1"], "num_samples = 5"))
    assert "only 2 of its 5 draws" in said(draws)
    assert "1 of 2 draws ended a divergent" in said(draws)


def test_netcdf_rows_stay_whole_whatever_the_order_of_the_axes(tmp_path):
    code = 10 * np.arange(2)[:, None] + np.arange(5.0)
    variables = {
        "M": (("draw", "chain"), code.T),
        "ycs": (("year", "chain", "draw"), [code + 200, code + 100, code]),
        "q": (("chain", "draw", "q_dim_0"), np.stack([code + 300, code + 400], axis=-1)),
    }
    file = arviz(variables, {"year": [1992.0, 1991.0, 1990.0], "q_dim_0": [0, 1]})
    changes = YCS | {"parameters.q": {1: 0.1, 2: 0.1}}
    draws = load(tmp_path, {"no extension": file}, changes, burn_in=1, thin=2)
    offsets = {"M": 0, "ycs[1991]": 100, "ycs[1992]": 200, "q[1]": 300, "q[2]": 400}
    assert values(draws) == {
        name: [offset + row for row in (1, 3, 11, 13)] for name, offset in offsets.items()
    }


@pytest.mark.parametrize(
    ("origin", "expected"),
    [
        ({"transform": "exp10"}, 10_000),
        ({"transform": "log"}, math.log(4)),
        ({"transform": "sqrt"}, 2),
        ({"transform": "reciprocal"}, 0.25),
        ({"transform": "logistic", "multiplier": 0.8, "offset": 0.2}, 0.6 + 0.4 * math.tanh(2)),
    ],
)
def test_transforms(tmp_path, origin, expected):
    assert load(tmp_path, "M\n4\n", columns={"M": origin}).columns["M"] == pytest.approx([expected])


def test_a_members_own_column_wins_and_members_left_out_are_named(tmp_path):
    changes = {"parameters.ycs": {1991: 1, 1992: 1, 1993: 1}}
    columns = {"ycs": {"column": "y", "first": 1991, "multiplier": 10}, "ycs[1992]": "z"}
    draws = load(tmp_path, "y[2];y[1];z\n2;1;3\n", changes, columns=columns)
    assert values(draws) == {"ycs[1991]": [10], "ycs[1992]": [3]}
    assert "no column for ycs[1993]" in said(draws)


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        (SYNTHESIS, {}, "line 1: no column is named after a parameter"),
        (SYNTHESIS, {"columns": {"R0": "SR_LN(RO)"}}, "did you mean 'SR_LN(R0)'"),
        (SYNTHESIS, {"columns": {"ycs": "Main_RecrDev_{}"}}, "line 5: there is no column such as"),
        (SYNTHESIS, {"columns": {"R0": "SSB_Virgin"}}, "line 1: there is no column 'SSB_Virgin'"),
        (SYNTHESIS + "4 70.2 8.4", {}, "line 9: this row has 3 cells for the 5 columns of line 5"),
        (SYNTHESIS, {"runs": [3]}, "no run 3, for the file has 2"),
        (SYNTHESIS, {"runs": "first"}, "draws.runs: expected all, last or numbers"),
        (SYNTHESIS, {"burn_in": 3}, "'burn_in' is 3, but the longest chain has 3"),
        (CASAL, {"columns": {"ycs": "recruitment.YCS"}}, "have no labels, and ycs has 2 members"),
        (CASAL, {"columns": {"ycs": {"column": "recruitment.YCS", "first": 1}}}, "no element is"),
        (CASAL, {"columns": {"RO": "x"}}, "draws.columns.RO: there is no parameter 'RO'"),
        (CASAL, {"columns": {"M": {"first": 1}}}, "are for a whole vector"),
        (CASAL, {"columns": {"M": {"transform": "logit"}}}, "unknown transform 'logit'"),
        (CASAL, {"columns": {"M": {"column": "initialization.R0", "transform": "exp"}}}, "line 2"),
        (CASAL, {"thin": 0}, "draws.thin"),
        ("Iter Objective_function M M\n1 2 3 4\n", {}, "line 1: M: two columns have this name"),
        ("Iter Objective_function M\n1 2 0.2\n2 2 -nan(ind)\n", {}, "line 3: M: '-nan(ind)' is"),
        ("M R0\n0.1 1\nM x\n0.2 2\n", {}, "line 3: there is no column for R0"),
        ("M,R0\n0.1,1\n,2\n", {}, "line 3: M: is missing"),
        (stan(stan_rows(1), "num_warmup = 9;save_warmup = 1"), {}, "ends within its warm-up"),
        ({"a.csv": "M\n1\n", "./a.csv": "M\n1\n"}, {}, "listed twice"),
        ({"p.nc": arviz(mortality([1, 2], [np.nan, 3]))}, {}, "chain 1, draw 0: M: is missing"),
        ({"p.nc": arviz(mortality([1.0]), format=2)}, {}, "format 2 is newer than this release"),
        ({"p.nc": xr.Dataset({"M": ("om", [1.0])})}, {}, "has no group 'posterior'"),
    ],
    ids=lambda value: "" if not isinstance(value, str) else value[:30],
)
def test_faults_are_named(tmp_path, files, settings, message):
    with pytest.raises(InputError) as error:
        load(tmp_path, files, YCS, **settings)
    assert message in str(error.value)


def test_a_damaged_netcdf_file_is_refused(tmp_path):
    load(tmp_path, {"p.nc": arviz(mortality([0.2]))})
    (tmp_path / "p.nc").write_bytes((tmp_path / "p.nc").read_bytes()[:300])
    with pytest.raises(InputError, match="cannot be read as NetCDF"):
        mse.load_scenario(tmp_path)


@pytest.mark.parametrize(("apart", "flagged"), [(0.0, False), (0.05, True)])
def test_chains_that_disagree_are_flagged(tmp_path, apart, flagged):
    first, second = np.random.default_rng(1).normal(0.2, 0.02, (2, 300))
    draws = load(tmp_path, {"p.nc": arviz(mortality(first, second + apart))})
    assert ("NOT CONVERGED: the chains for M" in said(draws)) == flagged


def test_a_fits_comments_survive_a_spreadsheet(tmp_path):
    draws = load(tmp_path, '"# warning: ON A BOUND: M, R0",\n# note: A mode.,\nM,R0\n0.2,5\n')
    book = openpyxl.Workbook()
    for row in (["# warning: ON A BOUND: M", " R0"], ["# note: A mode."], ["M", "R0"], [0.2, 5]):
        book.active.append(row)
    book.save(tmp_path / "d.xlsx")
    for each in (draws, mse.load_scenario(tmp_path, draws=tmp_path / "d.xlsx").cases[0].draws):
        assert [warning.text for warning in each.warnings] == ["ON A BOUND: M, R0"]
        assert each.notes == ("A mode.",)


def test_a_run_repeats_the_fits_verdict_and_numbers_the_rows_that_are_kept(tmp_path):
    recruits = 1e6 * np.array([[9, 2, 3], [9, 4, 5]])
    about = {"warnings": json.dumps(["ON A BOUND: R0."]), "note": "A bootstrap.", "converged": 0}
    file = arviz({"R0": (("chain", "draw"), recruits)}, contents="posterior", format=1, **about)
    prior = {"type": "uniform", "lower": 0.2, "upper": 0.3}
    changes = {"parameters.M": prior, "parameters.spare": prior, "run.years": 1}
    load(tmp_path, {"p.nc": file}, changes, burn_in=1, note="Invented.")
    results = mse.run(mse.load_scenario(tmp_path), jobs=1)
    assert results["R0"].to_numpy() == pytest.approx(1e6 * (2 + results["draw"].to_numpy()))
    assert json.loads(results.attrs["assumptions"]) == ["Invented.", "A bootstrap."]
    for text in ("ON A BOUND: R0.", "NOT CONVERGED", "no column for M, which will be sampled"):
        assert f"p.nc: {text}" in results.attrs["warnings"]


def test_a_value_out_of_range_names_its_chain_and_draw(tmp_path):
    file = arviz({"h": (("chain", "draw"), [[0.7, 0.7], [0.7, 1.3]])}, {"draw": [500, 501]})
    load(tmp_path, {"p.nc": file}, columns={"steepness": "h"})
    with pytest.raises(InputError, match=r"p\.nc, chain 1, draw 501: h \(as steepness\): "):
        mse.check(mse.load_scenario(tmp_path))
