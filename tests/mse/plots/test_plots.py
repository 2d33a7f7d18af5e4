"""Plots draw the right numbers, in each rule's colour, with labels that can be read."""

import io
import tracemalloc
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from mse import plots
from mse.cli import app
from mse.errors import InputError
from mse.loop.measures.scoring import DEFAULT_MEASURES, score
from mse.loop.measures.statistics import Final, Mean
from mse.plots import style
from mse.running.store.reading import open_results
from tests.support.synthetic_results import YEARLY, by_hand, synthetic_results

PAIR = ("final_depletion", "mean_catch")
EVERY_PLOT = {
    "trajectories": (),
    "box_plot": ("risk",),
    "trade_off": (),
    "kobe": (),
    "kobe_over_time": (),
    "performance_table": (),
    "radar": (),
    "om_grid": ("risk",),
    "closure_map": (),
    "advice_against_stock": (),
    "convergence": ("mean_catch",),
}


def example(measures=DEFAULT_MEASURES, **options):
    results = synthetic_results(**options)
    shape = [*(results.sizes[dim] for dim in ("om", "rule", "year")), 2, 3]
    closed = np.random.default_rng(1).random(shape)
    results = results.assign(
        exploitable=results["spawning"],
        B_over_B_MSY=results["depletion"].copy(data=results["depletion"] / 0.5),
        F_over_F_MSY=results["depletion"].copy(data=results["effort"] / 200),
        closure_probability=(("om", "rule", "year", "area", "step"), closed),
    )
    return score(results.assign_coords(area=["n", "s"], step=["a", "b", "c"]), measures)


def weighted():
    """Two reference models, with weights of 3 to 1, and one for robustness."""
    sets = ["reference", "reference", "robustness"]
    results = example(oms=["a", "b", "c"])
    return results.assign_coords(weight=("om", [0.75, 0.25, 1]), set=("om", sets))


def by_weight(values):
    return 0.75 * values.sel(om="a", drop=True) + 0.25 * values.sel(om="b", drop=True)


def draw(name, results, **options):
    drawn = getattr(plots, name)(results, *EVERY_PLOT[name], **options)
    return drawn if isinstance(drawn, list) else [drawn]


def texts_in(figure):
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    return [each.text for each in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")]


def test_trajectories_show_the_history_the_median_and_samples_on_one_scale():
    results = example(oms=["a", "b"])
    light, heavy = plots.trajectories(results, "catch", om="b")
    past, _, future, *samples = heavy.lines
    assert_allclose(past.get_ydata(), results["past_catch"].sel(om="b").median("replicate"))
    assert_allclose(future.get_ydata()[1:], np.median(results["catch"][1, 1], axis=0))
    assert_allclose([line.get_ydata() for line in samples], results["catch"][1, 1, :3])
    assert light.get_ylim() == heavy.get_ylim()
    assert light.figure.get_supylabel() == "Landed catch (t)"


def test_samples_are_shared_among_the_reference_models_by_weight():
    results = weighted()
    ax, _ = plots.trajectories(results, "catch", samples=4)
    expected = [*results["catch"][0, 0, :3], results["catch"][1, 0, 3]]
    assert_allclose([line.get_ydata() for line in ax.lines[3:]], expected)


def test_a_variable_that_is_never_defined_gives_empty_panels():
    results = example()
    results["tac"] *= np.nan
    ax, _ = plots.trajectories(results, "tac")
    assert [text.get_text() for text in ax.texts] == ["Sets no TAC"]
    assert ax.get_ylim() == (0, 1)


def test_box_and_whiskers_by_hand():
    results = by_hand(catch=[[n] for n in range(101)])
    ax = plots.box_plot(score(results, {"yield": Mean(variable="catch")}).isel(om=0), "yield")
    [box] = ax.patches
    assert_allclose((box.get_x(), box.get_width()), (25, 50))
    assert_allclose(ax.collections[0].get_segments()[0][:, 0], [5, 95])
    assert ax.get_xlabel() == "Yield (t)\nhigher is better"


def test_trade_off_shows_weighted_means_and_their_intervals():
    results = weighted()
    scores = by_weight(results["performance"].sel(measure=list(PAIR)))
    ax = plots.trade_off(results)
    assert_allclose([line.get_xydata()[0] for line in ax.lines[:2]], scores.mean("replicate"))
    widths = [np.ptp(bar[:, 0]) for bar in ax.collections[0].get_segments()]
    errors = scores.std("replicate", ddof=1)[:, 0] / np.sqrt(20)
    assert_allclose(widths, 2 * 2.093024 * errors, rtol=1e-6)  # Student's t, 19 degrees


def test_the_front_leaves_out_dominated_rules_and_hatching_covers_what_misses():
    measures = {"x": Final(variable="depletion", at_least=2.5), "y": Mean(variable="catch")}
    results = example(measures, rules=list("abcd"))
    results["performance"][:] = np.array([[3, 1], [1, 3], [2, 2], [1.5, 1.5]])[:, None]
    ax = plots.trade_off(results, "x", "y")
    assert_allclose(ax.lines[-1].get_xydata(), [[1, 3], [2, 2], [3, 1]])
    [hatching] = ax.patches
    assert_allclose(hatching.get_bbox().intervalx, [ax.get_xlim()[0], 2.5])


def test_kobe_plots_against_medians_and_counts():
    results = example()
    b, f = (results[name][0].sel(year=2023) for name in ("B_over_B_MSY", "F_over_F_MSY"))
    points = [line.get_xydata()[0] for line in plots.kobe(results, year=2023).lines[:2]]
    assert_allclose(points, np.transpose([b.median("replicate"), f.median("replicate")]))
    *_, red = plots.kobe_over_time(results)[1].patches
    top, _, bottom = red.get_data()
    both = (results["B_over_B_MSY"] < 1) & (results["F_over_F_MSY"] > 1)
    assert len(np.unique(top - bottom)) > 2
    assert_allclose(top - bottom, both[0, 1].mean("replicate"), atol=1e-12)


def test_the_table_gives_means_errors_and_verdicts_and_shades_the_better_darker():
    measures = {
        "yield": Mean(variable="catch", at_least=500),
        "waste": Mean(variable="catch", better="lower"),
    }
    results = example(measures, replicates=4)
    results["performance"][0, :, :, 0] = [[99, 99, 99, 103], [1000, 1000, 1000, 1020]]
    results["performance"][0, :, :, 1] = [[1e6] * 4, [3e6] * 4]
    ax = plots.performance_table(results)
    cells = ["100 ± 1 ✗", "1.00 ± 0.00", "1,005 ± 5 ✓", "3.00 ± 0.00"]
    assert [text.get_text() for text in ax.texts] == cells
    assert "(million t)" in ax.get_xticklabels()[1].get_text()
    assert_allclose(ax.collections[0].get_array(), [[0, 1], [1, 0]])


def test_the_grid_weights_the_reference_set_and_sets_the_rest_apart():
    results = weighted()
    means = results["performance"].sel(measure="mean_catch", rule="light").mean("replicate")
    ax = plots.om_grid(results, "mean_catch", rules=["light"])
    shown = [float(text.get_text().split()[0]) for text in ax.texts]
    assert_allclose(shown, [by_weight(means), *means], atol=0.5)
    headings = ["Weighted mean", "a\n(weight 0.75)", "b\n(weight 0.25)", "c\n(robustness)"]
    assert [text.get_text() for text in ax.get_xticklabels()] == headings


def test_radar_spokes_run_from_the_worst_rule_to_the_best():
    light, heavy = plots.radar(example(), ["mean_catch", "final_depletion", "risk"])
    assert_allclose(np.hypot(*light.lines[0].get_data()), [0.2, 1, 1, 0.2])
    assert_allclose(np.hypot(*heavy.lines[0].get_data()), [1, 0.2, 0.2, 1])


def test_closures_are_averaged_over_the_chosen_years_and_weighted():
    results = weighted()
    closed = by_weight(results["closure_probability"]).sel(rule="heavy", year=[2022, 2023])
    _, heavy = plots.closure_map(results, years=(2022, 2023))
    assert_allclose(heavy.collections[0].get_array(), closed.mean("year"))


def test_advice_is_shown_only_in_years_of_decision_and_failures_apart():
    results = example()
    results["decision"][..., 1::2] = 0
    results["failed_advice"][..., 0] = 1
    sound, failed = plots.advice_against_stock(results)[0].lines
    for line, years in ((sound, slice(2, None, 2)), (failed, slice(1))):
        expected = [results[name][0, 0, :, years].values.ravel() for name in ("exploitable", "tac")]
        assert_allclose(line.get_data(), expected)


def test_a_stock_far_larger_than_the_rest_is_counted_and_not_drawn():
    results = example()
    results["exploitable"][:, :, 0] = 1e5
    ax, _ = plots.advice_against_stock(results)
    assert ax.get_xlim()[1] < 1e4
    note = ax.figure.get_suptitle().replace("\n", " ")
    assert "Not shown: 20 with a stock far larger, up to 100,000." in note


def test_convergence_is_the_running_mean():
    results = weighted()
    scores = by_weight(results["performance"]).sel(rule="heavy", measure="mean_catch")
    counts, means = plots.convergence(results, "mean_catch")[1].lines[0].get_data()
    assert counts[-1] == 20
    assert_allclose(means, scores.values.cumsum()[counts - 1] / counts)


def test_a_rule_keeps_its_colour_in_every_plot_and_selection():
    results = example()
    light, heavy = (to_hex(line.get_color()) for line in plots.trade_off(results).lines[:2])
    assert light != heavy
    only = {"rules": ["heavy"]}
    assert to_hex(plots.box_plot(results, PAIR[1], **only).patches[0].get_facecolor()) == heavy
    for name in ("trade_off", "kobe", "performance_table", "om_grid"):
        assert to_hex(draw(name, results, **only)[0].lines[0].get_color()) == heavy
    for name in ("trajectories", "convergence"):
        assert to_hex(draw(name, results, **only)[0].collections[-1].get_facecolor()[0]) == heavy


def test_thirty_long_names_stay_apart_and_inside_the_figure():
    rules = [f"matrix (baseline=adjusted, targets=updating, band={n})" for n in range(30)]
    results = example(rules=rules)
    points, table = plots.trade_off(results, *PAIR), plots.performance_table(results, PAIR)
    assert len({(line.get_color(), line.get_marker()) for line in points.lines[:30]}) == 30
    for texts in (
        [ax.title for ax in plots.trajectories(results)],
        plots.box_plot(results, "risk").get_yticklabels(),
        points.get_legend().get_texts(),
        [*table.texts, *table.get_xticklabels(), *table.get_yticklabels()],
    ):
        figure = texts[0].get_figure(root=True)
        figure.draw_without_rendering()
        boxes = [text.get_window_extent() for text in texts]
        assert len(boxes) >= 30
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize("name", EVERY_PLOT)
def test_names_stay_text(name):
    rules = ["$x_1$", "_quiet", "=<script>"]
    measures = DEFAULT_MEASURES | {r"$\bad$": Mean(variable="catch")}
    results = example(measures, rules=rules, oms=[r"$\bad$", "other"])
    results = results.assign_coords(area=[r"$\bad$", "s"])
    assert set(rules) <= set(texts_in(draw(name, results, om=r"$\bad$")[0].figure))


@pytest.mark.parametrize("name", EVERY_PLOT)
def test_plots_go_where_they_are_told_and_bear_undefined_values(name):
    results, figure = example(years=1, past_years=0), Figure(layout="constrained")
    for variable in ("performance", "depletion", "tac", "B_over_B_MSY"):
        results[variable][:, 0] = np.nan
    single = name in ("box_plot", "trade_off", "kobe", "performance_table", "om_grid")
    place = {"ax": figure.add_subplot()} if single else {"figure": figure}
    assert all(ax.figure is figure for ax in draw(name, results, **place))
    assert not any("nan" in str(text).lower() for text in texts_in(figure))


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("npv", "NPV"),
        ("mean_tac", "Mean TAC"),
        ("risk_below_20_percent", "Risk below 20%"),
        ("depletion_A", "Depletion A"),
        ("years above B_MSY", "Years above B_MSY"),
        ("years_above_B_MSY", "Years above B_MSY"),
        ("pH_low", "pH_low"),
        ("$x_1$", "$x_1$"),
    ],
)
def test_keys_are_put_into_words(key, words):
    assert style.in_words(key) == words


def test_large_values_are_counted_in_the_units_of_the_label():
    results = example()
    results["catch"][:] = 2e9
    ax, _ = plots.trajectories(results.drop_vars("past_catch"), "catch")
    assert ax.figure.get_supylabel() == "Landed catch (billion t)"
    assert "2.0" in texts_in(ax.figure)


def test_lazy_results_are_read_in_part_and_the_plot_says_so(tmp_path):
    results = synthetic_results(replicates=1, years=4, past_years=0)[["catch"]]
    catch = np.ones((1, 2, 400_000, 4))
    catch[:, :, 10_000:] = 9
    results = results.drop_dims("replicate").assign(catch=(YEARLY, catch, results["catch"].attrs))
    results.to_netcdf(tmp_path / "results.nc")
    plots.trajectories(example())  # so that imports are not counted
    with open_results(tmp_path, lazily=True) as opened:
        tracemalloc.start()
        ax, _ = plots.trajectories(opened, "catch", rules=["heavy", "light"])
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert peak < catch.nbytes / 4
    assert_allclose(ax.lines[0].get_ydata(), 1)
    assert "The first 10,000 of 400,000 replicates" in ax.figure.get_suptitle().replace("\n", " ")


def test_what_is_lacking_or_misspelt_is_explained():
    results = score(synthetic_results(), DEFAULT_MEASURES)
    for plot in (plots.kobe, plots.kobe_over_time):
        with pytest.raises(InputError, match=r"store: \[B_over_B_MSY, F_over_F_MSY\]"):
            plot(results)
    lean = results.drop_vars("depletion").assign_attrs(scenario="run: {measures_only: true}")
    with pytest.raises(InputError, match=r"run\.measures_only, and lack depletion"):
        plots.trajectories(lean)
    with pytest.raises(InputError, match="did you mean 'catch'"):
        plots.trajectories(results, "cach")
    with pytest.raises(InputError, match="did you mean 'heavy'"):
        plots.box_plot(results, "risk", rules=["hevy"])
    with pytest.raises(InputError, match="no projection year '1990'"):
        plots.kobe(example(), year=1990)


@pytest.mark.parametrize(
    ("format", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_command_saves_what_the_results_support(tmp_path, format, start):
    measures = {"a/b": Mean(variable="catch"), "A:B": Final(variable="depletion")}
    results = score(synthetic_results(), measures)[["performance"]]
    results.assign_attrs(scenario="run: {measures_only: true}").to_netcdf(tmp_path / "results.nc")
    outcome = CliRunner().invoke(app, ["plot", str(tmp_path), "--format", format])
    assert outcome.exit_code == 0
    files = sorted((tmp_path / "plots").glob("[!.]*"))
    stems = ["box_plots", "convergence_1_a_b", "convergence_2_a_b", "performance_table"]
    assert [file.name for file in files] == [f"{x}.{format}" for x in [*stems, "trade_off"]]
    assert all(file.read_bytes().startswith(start) for file in files)
    assert "no kobe, kobe_over_time: these results were run with run.measures" in outcome.output


def test_a_wrong_request_saves_nothing(tmp_path):
    for wrong in ({"om": "bass"}, {"rules": ["hevy"]}, {"format": "jpeg"}):
        with pytest.raises(InputError, match="there is no"):
            plots.save_all(example(), tmp_path, **wrong)
    assert not any(tmp_path.iterdir())
