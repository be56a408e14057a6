from dataclasses import replace

import pytest

from pricing import InputError, load_case
from pricing.scenarios.names import bus_numbers, by_bus_number, by_unit_row

PJM5 = load_case("pjm5")


def test_numbers_and_names_both_resolve():
    assert bus_numbers(PJM5, [4, "2", " c ", "Bus 5", "001"]) == [4, 2, 3, 5, 1]
    assert by_unit_row(PJM5, {"park  city": 1.0, 5: 2.0}) == {2: 1.0, 5: 2.0}


def test_a_name_that_is_unknown_shared_or_repeated_is_refused():
    with pytest.raises(InputError, match="Did you mean Brighton"):
        by_unit_row(PJM5, {"Brihgton": 1})
    with pytest.raises(InputError, match="Bus 2 is given twice"):
        by_bus_number(PJM5, {2: 1, "B": 2})
    twins = replace(PJM5, buses=replace(PJM5.buses, name=("A", "A", "1", "D", "E")))
    assert bus_numbers(twins, ["1"]) == [1]
    with pytest.raises(InputError, match="shared by 1 and 2"):
        bus_numbers(twins, ["A"])
