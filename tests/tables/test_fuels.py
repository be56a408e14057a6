import pytest

from pricing import InputError
from pricing.tables.fuels import read_fuels


def read(text):
    return read_fuels(("fuels.csv", text.encode()))


@pytest.mark.parametrize(
    "text",
    [
        "unit,fuel,co2\n1,coal,0.9\n2,gas,\n3,,0.4\n",
        "Our fleet\n\nGen;Fuel type;CO₂ (t/MWh)\n1;coal;0,9\n2;gas;n/a\n3;-;0,4\n",
        "Name,Unit,Bus,Heat rate,Fuel price,Fuel,NOx rate,CO2 rate (kg/MWh)\n"
        "a,1,7,9,2,coal,1,900\nb,2,7,7,3,gas,1,\nc,3,8,7,3,,1,400\n",
        "row,carrier,gCO2/kWh\n1,coal,900\n2,gas,\n3,,400\n",
    ],
)
def test_units_with_a_fuel_or_a_rate(text):
    assert read(text) == ({1: "coal", 2: "gas"}, {1: 0.9, 3: 0.4}, {})


def test_a_table_of_names_alone():
    assert read("Plant,Fuel\nAlta,wind\nPark City,NG\n").fuels == {
        "Alta": "wind",
        "Park City": "NG",
    }


def test_fuels_with_a_rate_in_pounds():
    rates = read("Fuel,Emissions (lb/MWh),Source\ncoal,2000,a\nwind,0,a\nTotal,2000,a").fuel_rates
    assert rates == pytest.approx({"coal": 0.90718474, "wind": 0})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit,co2\n1,0.9\n2,440\n", "line 3.*kg/MWh"),
        ("unit,co2\n1,-1\n", "line 2.*negative"),
        ("unit,fuel\n1,coal\n1,gas\n", "line 3.*duplicate of line 2"),
        ("unit,CO2 (lb/MMBtu)\n1,210\n", "heat rate"),
        ("bus,fuel,co2\n1,coal,1\n", "lists buses"),
        ("unit,price\n1,20\n", "needs two or all"),
        ("unit,co2 2020,co2 2030\n1,1,0.5\n", "ambiguous"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
