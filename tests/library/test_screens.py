from dataclasses import replace

import pytest
from pandas.testing import assert_frame_equal

import pricing
from pricing.studies.screen.screener import Screener


@pytest.fixture
def scenario():
    return pricing.Scenario(pricing.load_case("ames5"))


@pytest.fixture
def screen(tmp_path):
    """Each call opens the database afresh."""
    return lambda *given, **more: pricing.Library(tmp_path / "s.db").screen(*given, **more)


@pytest.fixture
def solved(monkeypatch):
    seen, rows = [], Screener.rows
    monkeypatch.setattr(Screener, "rows", lambda self, some: seen.extend(some) or rows(self, some))
    return seen


def test_an_interrupted_screen_resumes(screen, scenario, solved):
    def interrupt(*_):
        if len(solved) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        screen(scenario, progress=interrupt)
    resumed, reopened = screen(scenario), screen(scenario)
    assert len(solved) == len(set(solved)) == 11
    expected = pricing.screen_outages(scenario)
    assert_frame_equal(resumed, expected, check_exact=True)
    assert_frame_equal(reopened, expected, check_exact=True)
    assert reopened.attrs == expected.attrs


def test_rows_are_in_the_database_while_the_screen_runs(screen, scenario, solved):
    def look(*_):
        if len(solved) == 1:
            assert len(screen(scenario, branches=[1], units=[])) == 1

    screen(scenario, progress=look)
    assert len(solved) == 11


def test_subsets_share_their_rows(screen, scenario, solved):
    screen(scenario, branches=[1, 2], units=[])
    assert screen(scenario, 900, branches=[2, 3], units=[]).row.tolist() == [2, 3]
    assert [outage.row for outage in solved] == [1, 2, 3]


def test_no_row_is_served_for_another_question(screen, scenario):
    screen(scenario)
    for asked, more in [
        (scenario, {"load": 700}),
        (scenario, {"ranges": True}),
        (replace(scenario, overload_price=100), {}),
    ]:
        assert_frame_equal(screen(asked, **more), pricing.screen_outages(asked, **more))


def test_a_failure_is_tried_again(screen, scenario, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Screener, "rows", lambda self, some: [self.failed(some[0], "No memory.")])
        assert screen(scenario, branches=[], units=[1]).status.tolist() == ["failed"]
    assert screen(scenario, branches=[], units=[1]).status.tolist() == ["ok"]


def test_a_damaged_database_does_not_stop_a_screen(screen, scenario, tmp_path):
    (tmp_path / "s.db").write_text("not a database")
    assert_frame_equal(screen(scenario), pricing.screen_outages(scenario))
