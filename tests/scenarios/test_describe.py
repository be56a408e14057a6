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
        "New unit: Unit 6 (bus 2) with 100 MW at 22.5 $/MWh",
        "Rating: Branch 1 (A–B) unlimited and Branch 7 (A–C) limited to 150 MW",
        "Interface: East at most 500 MW",
    } <= set(lines)


def test_a_long_list_is_counted():
    (line,) = describe(Scenario(load_case("case30"), branch_outages=range(1, 21)))
    assert line.endswith("and 15 more")
