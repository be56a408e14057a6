"""Units as people spell them, against the MW that each stands for."""

import pytest

from pricing.tables import read_hourly, read_loads, read_weights
from tests.support.tables import upload

MW_IN = {
    10: ["万kW", "万千瓦", "10^4 kW", "10⁴ kW", "ten thousand kW", "10 thousand kW", "x10 MW"],
    1: ["千kW", "兆瓦", "МВт", "тыс. кВт", "thousand kW", "'000 kW", "x1000 kW", "Tsd. kW", "MWe"],
    1e3: ["百万kW", "ГВт", "GWe", "thousands of MW", "million kW", "Mio. kW", "000s MW"],
    1e-3: ["千瓦", "кВт", "ｋＷ", "kWel", "kilowatts"],
    1e-6: ["W", "watts"],
}


def half_hours(*header):
    return upload(*header, "2024-07-15 00:00,3000", "2024-07-15 00:30,3200")


@pytest.mark.parametrize(("unit", "mw"), [(u, mw) for mw, units in MW_IN.items() for u in units])
def test_a_unit_counts_in_a_heading_a_title_or_a_list(unit, mw):
    for header in ([f"time,load ({unit})"], [f"Demand ({unit})", "time,load"]):
        loads = read_loads(half_hours(*header))
        assert loads.total.tolist() == pytest.approx([3100 * mw])
        assert any("converted to MW" in note for note in loads.notes) == (mw != 1)
    assert read_weights(upload(f"bus,load ({unit})", "2,30")) == {2: pytest.approx(30 * mw)}


@pytest.mark.parametrize(
    ("heading", "mw"),
    [
        ("当日実績(万kW)", 10),
        ("需要kW", 1e-3),
        ("负荷（万千瓦）", 10),
        ("LoadkW", 1e-3),
        ("Потребление МВт·ч", 2),  # in each half hour
        ("load (MWhr)", 2),
        ("load (kW·h)", 2e-3),
        ("负荷(万千瓦时)", 20),
        ("Thousand Oaks MW", 1),
        ("Watts Bar", 1),
        ("Cooper kWh", 2e-3),
        ("Bus 1000 MW", 1),
        ("瓦房店", 1),
    ],
)
def test_headings(heading, mw):
    assert read_loads(half_hours(f"time,{heading}")).total.tolist() == pytest.approx([3100 * mw])


@pytest.mark.parametrize("heading", ["load (10 MW)", "load (MW x 10)", "load [MW/100]"])
def test_a_bare_number_is_no_factor_and_a_note_says_so(heading):
    loads = read_loads(half_hours(f"time,{heading}"))
    assert loads.total.tolist() == [3100]
    assert any(heading in note and "not used as a factor" in note for note in loads.notes)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Wind (100 MW)", 1),
        ("Wind (2x100 MW)", 1),
        ("Wind (10 000 MW)", 1),
        ("PricePerkWh", 1000),
        ("price_per_kwh", 1000),
        ("EURperMWh", 1),
        ("руб/МВт·ч", 1),
        ("руб/кВт·ч", 1000),
        ("电价(元/千瓦时)", 1000),
    ],
)
def test_a_size_is_no_scale_and_a_price_is_no_power(heading, factor):
    assert read_hourly(half_hours(f"time,{heading}")).total.tolist() == [3100 * factor]
