import pytest

from validation import giant_crab


def test_the_triggers_give_the_verdicts_of_table_1():
    for name, (theirs, _, ours) in giant_crab.table_1().items():
        assert ours == theirs, name


def test_the_changes_of_table_3_follow_from_table_7():
    """Its catch rates have two digits, so a ratio of two may be 2 points out."""
    assert giant_crab.state_changes() == pytest.approx(giant_crab.TABLE_3["state"], abs=2)


def test_the_fit_covers_the_reports_biomass_and_rebuilds_at_the_current_tacc():
    results = giant_crab.run(200)
    for name, (theirs, ours) in giant_crab.history(results).items():
        if name.startswith(("Exploitable", "Harvest")):
            assert ours.quantile(0.05) < theirs < ours.quantile(0.95), name
    chances = giant_crab.rebuilding(results)
    assert chances == sorted(chances, reverse=True)
    assert chances[1] > 0.8
