"""Dates, formulas, dropped records and the messages for a model that cannot be fitted."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse
from mse.conditioning.standardising.date_terms import date_term, luminance
from mse.conditioning.standardising.formula import Parser
from mse.inputs.tables import TableFormat, read_table
from scripts.simulate_logbook import simulate

SMALL = simulate(400, vessels=12, years=5, grids=6).logbook
YEAR = SMALL["date"].dt.year
PLAIN = "log(catch) ~ year + log(effort)"


def standardise(formula=PLAIN, records=SMALL, **settings):
    return mse.standardise(records, formula, report=False, **settings)


def dates(folder, *cells, **settings):
    (path := folder / "dates.csv").write_text("date;n\n" + "".join(f"{cell};1\n" for cell in cells))
    return read_table(path, TableFormat(**settings)).dates("date").astype(str).tolist()


def test_the_usual_spellings_of_a_date(tmp_path):
    spellings = [
        *("2005-04-03", "2005/4/3", "20050403", "2005-04-03T23:10:00+10:00", "2005-04-03 06:00"),
        *(
            "3 Apr 2005",
            "03-Apr-05",
            "03APR2005",
            "April 3rd, 2005",
            "Sunday, 3 April 2005 6:00 PM",
        ),
    ]
    assert dates(tmp_path, *spellings, "NA") == ["2005-04-03"] * len(spellings) + ["NaT"]


def test_the_order_of_a_date_is_shown_or_stated(tmp_path):
    assert dates(tmp_path, "03/04/2005", "13/04/2005") == ["2005-04-03", "2005-04-13"]
    assert dates(tmp_path, "03/04/2005", "4/13/2005") == ["2005-03-04", "2005-04-13"]
    assert dates(tmp_path, "03.04.98", date_order="dmy") == ["1998-04-03"]
    assert dates(tmp_path, "03/04/05", date_order="ymd") == ["2003-04-05"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            ["03/04/2005"],
            r"line 2: date: .*'03/04/2005'.*date_order: dmy} if it means 3 April 2005",
        ),
        (["13/04/2005", "14/04/2005", "04/15/2005"], "line 4: date: '04/15/2005' does not fit"),
        (["13/04/2005", "04/15/2005"], "is unclear"),
        (["2005-02-30"], "not a date"),
        (["38445"], "format the column as dates"),
    ],
)
def test_a_doubtful_date_is_refused(tmp_path, cells, message):
    with pytest.raises(mse.InputError, match=message):
        dates(tmp_path, *cells)


def test_the_moon_is_new_at_solar_eclipses_and_full_at_lunar_ones():
    solar = np.array(["1991-07-11", "1999-08-11", "2017-08-21", "2024-04-08"], "datetime64[D]")
    lunar = np.array(["2000-07-16", "2018-07-27"], "datetime64[D]")
    assert luminance(solar).max() < 0.01
    assert luminance(lunar).min() > 0.99
    assert date_term("luminance_7", lunar - np.timedelta64(7, "D"), 1).min() > 0.99


def test_fishing_years_and_seasons():
    days = np.array(["2009-10-31", "2009-11-01", "2010-10-31", "2008-07-01"], "datetime64[D]")
    assert date_term("year", days, 11).tolist() == [2008, 2009, 2009, 2007]
    assert date_term("season_cos1", days, 11)[3] == pytest.approx(-1)  # day 183 of 366
    assert date_term("season_cos2", days, 11)[3] == pytest.approx(1)
    shifted = SMALL.assign(year=(SMALL["date"] - pd.DateOffset(months=10)).dt.year)
    pd.testing.assert_frame_equal(
        standardise(first_month="Nov").index, standardise(records=shifted).index
    )


def test_awkward_names_split_years_and_numbered_factors():
    records = pd.DataFrame(
        {
            "Catch (kg)": SMALL["catch"],
            "Fishing Year": [f"{year}/{(year + 1) % 100:02}" for year in YEAR],
            "yield": SMALL["effort"],
            "vessel.id": SMALL["vessel"].astype(float),
            "vessel_length": SMALL["hp"],
        }
    )
    formula = "log(`catch (kg)`) ~ `fishing year` + log(yield) + vessel.id + vessel_length"
    ours = standardise(formula, records, index="fishing year", effort="yield")
    pd.testing.assert_frame_equal(ours.index, standardise(PLAIN + " + vessel + hp").index)
    assert ours.tests["kind"].tolist() == ["factor", "slope", "factor", "slope"]


def test_every_dropped_record_has_its_reason():
    records = SMALL.copy()
    records.loc[0, "catch"], records.loc[1, "effort"], records.loc[2, "date"] = np.nan, 0, pd.NaT
    records.loc[3, "hp"], records.loc[200, "catch"], records.loc[5, "vessel"] = 0, 0, 999
    records.loc[[6, 399], ["vessel", "catch"]] = 998, 9
    ours = standardise(PLAIN + " + log(hp)", records, min_years=2, min_catch=10, drop_zeros=True)
    reasons = ours.dropped.set_index("line")["reason"]
    assert reasons[[1, 2, 3, 4, 201, 6, 7, 400]].tolist() == [
        *("catch is missing", "effort is zero", "date is missing", "log(hp) is undefined"),
        *("catch is zero", "the vessel fished in fewer than 2 years"),
        *["the vessel's median yearly catch is under 10"] * 2,
    ]
    assert len(reasons) + ours.attrs["records"] == len(records)
    rest = standardise(PLAIN + " + log(hp)", records.drop(reasons.index - 1))
    pd.testing.assert_frame_equal(ours.index, rest.index)


ODD = SMALL.assign(
    sst=YEAR % 3 + 0.5,
    boat=SMALL["vessel"] + 100 * (YEAR > 2006),
    depth=["12m", *range(399)],
    one="a",
    engine=SMALL["vessel"] * 2.5,
    loss=-SMALL["catch"],
    skipper=["new", *["old"] * 399],
)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("log(count) ~ year", {}, r"line \d+: count: is zero in .*--family two_part.*--drop-zeros"),
        ("log(loss) ~ year", {}, "line 1: loss: is negative"),
        ("log(catch) ~ sst + year", {}, "sst is confounded with year.*Remove one of them$"),
        ("log(catch) ~ year + vessel + engine", {}, r"confounded with vessel.*\(1\|vessel\)"),
        ("log(catch) ~ year + boat", {}, "year and boat are confounded"),
        ("log(catch) ~ year + vessel + (1|vessel)", {}, "as fixed or as random, not both"),
        ("log(catch) ~ year*month + vessel*month", {}, "combinations of vessel and month have no"),
        ("log(catch) ~ year + one", {}, "one is the same in every record"),
        ("log(catch) ~ year + log(catch)", {}, "fit the catches exactly"),
        ("log(catch) ~ year + depth", {}, "line 1: depth: '12m' is not a number"),
        ("log(catch) ~ year + efort", {}, "did you mean 'effort'"),
        ("log(catch) ~ year + hp^2", {}, r"I\(depth\^2\)"),
        ("log(catch) ~ year + I(year):area", {}, "out of the index"),
        ("log(catch) ~ year + (hp|vessel)", {}, "no random slopes"),
        ("log(catch) ~ month + (1|year)", {}, "not among the formula's fixed terms"),
        ("log(catch) ~ year + len(area)", {}, "cannot call 'len'"),
        ("log(catch) ~ year + log(hp.sum())", {}, "cannot call 'hp.sum'"),
        ("log(catch) ~ year + {hp}", {}, "'{' has no meaning"),
        ("log(catch) ~ year + log((hp).real)", {}, "is not a column|cannot be read"),
        ("catch ~ year", {}, "does not show the model"),
        ("log(count) ~ year", {"family": "poisson"}, "the counts themselves"),
        ("log(count) ~ year + (1|vessel)", {"family": "two_part"}, "--presence"),
        (
            "cbrt(catch) ~ year + skipper",
            {"dispersion": "skipper"},
            "on line 1 cannot be estimated",
        ),
        (
            "log(catch) ~ year + engine + vessel",
            {"gear": "engine"},
            "engine and vessel are confounded",
        ),
        (PLAIN, {"gear": "hp"}, "'hp' is not gear in the formula"),
        (PLAIN, {"min_years": 9}, "no record with a catch is left; dropped 400 because"),
        (PLAIN, {"min_records": 500}, "no year has enough records"),
        (PLAIN, {"table_format": "{order: dmy}"}, "did you mean 'date_order'"),
        (
            PLAIN + " + area",
            {"area_weights": pd.DataFrame({"area": ["north"], "weight": [1]})},
            "no weight for centre and south",
        ),
    ],
)
def test_a_fault_is_named_with_its_remedy(formula, options, message):
    with pytest.raises(mse.InputError, match=message):
        standardise(formula, ODD, **options)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("log(count + 1) ~ year", "constant damps"),
        ("log(catch) ~ year + nets", r"factor\(nets\)"),
        ("log(catch) ~ year + port", "separate levels Bay and bay"),
    ],
)
def test_a_doubtful_model_gets_a_warning(formula, message):
    records = SMALL.assign(nets=SMALL["grid"] % 3, port=["Bay", "bay"] * 200)
    assert pd.Series(standardise(formula, records).warnings).str.contains(message).any()


WORDS = [*"ab+-*/:^().|01~`", "**", "log(", "offset(", "factor(", "(1|a)", "2", " ", "1e999"]


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(WORDS), max_size=8))
def test_any_text_is_a_formula_or_gets_a_message(words):
    try:
        side = Parser("--formula", str).predictors("".join(words))
    except mse.InputError:
        return
    assert {label for term in (*side.fixed, *side.random) for label in term} <= set(side.variables)
