from pricing import Scenario, load_case
from pricing.scenarios.describe import describe
from tests.support.what_if import EVERY_KEYWORD


def test_every_change_is_put_in_words():
    case = load_case("pjm5")
    assert describe(Scenario(case)) == []
    lines = describe(Scenario(case, **EVERY_KEYWORD))
    assert len(lines) == len(EVERY_KEYWORD)
    assert {
        "Load growth: 64.5% at Bus 4 (D), 32.3% at Bus 2 (B) and 3.23% at Bus 3 (C)",
        "New unit: Wind (unit 6, bus 2) with 100 MW at 22.5 $/MWh",
        "Rating: Branch 1 (7, A–B) unlimited and Branch 7 (Tie, A–C) rated 150 MW",
        "Unit name: unit 2 is Hill",
        "Interface: East at most 500 MW",
    } <= set(lines)


def test_an_upgrade_and_a_derating_say_which_they_are():
    case = load_case("pjm5")
    (up,), (down,) = (describe(Scenario(case, ratings={6: mw})) for mw in (300, 200))
    assert up == "Rating: Branch 6 (D–E) raised from 240 to 300 MW"
    assert down == "Rating: Branch 6 (D–E) lowered from 240 to 200 MW"


def test_a_long_list_is_counted():
    (line,) = describe(Scenario(load_case("case30"), branch_outages=range(1, 21)))
    assert line.endswith("and 15 more")
