import math

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant, load_plant
from hydrotwin_schemas.units import Dimension, parse_quantity
from tests.support.paths import ALPINE

PLANT = load_plant(ALPINE)
FUZZ = settings(max_examples=400, derandomize=True, deadline=None)


@pytest.mark.parametrize(
    ("text", "dimension", "spelt_out"),
    [
        ("2.5 km", Dimension.LENGTH, "2.5 kilometer"),
        ("12 in", Dimension.LENGTH, "12 inch"),
        ("50 µm", Dimension.LENGTH, "50 micrometer"),
        ("20 m²", Dimension.AREA, "20 meter**2"),
        ("3 m^3/s", Dimension.FLOW, "3 meter**3/second"),
        ("3 m**3 / s", Dimension.FLOW, "3 meter**3/second"),
        ("3 m3 s-1", Dimension.FLOW, "3 meter**3/second"),
        ("300 L/s", Dimension.FLOW, "300 liter/second"),
        ("100 cfs", Dimension.FLOW, "100 foot**3/second"),
        ("1.5e1bar", Dimension.PRESSURE, "15 bar"),
        ("14 psi", Dimension.PRESSURE, "14 psi"),
        ("71 N/mm2", Dimension.PRESSURE, "71 megapascal"),
        ("10 mWS", Dimension.PRESSURE, "10 meter_H2O"),
        ("428.6 rpm", Dimension.ROTATION, "428.6 turn/minute"),
        ("428.6 1/min", Dimension.ROTATION, "428.6 turn/minute"),
        ("428.6 min-1", Dimension.ROTATION, "428.6 turn/minute"),
        ("7 rev/s", Dimension.ROTATION, "7 turn/second"),
        ("17 t·m²", Dimension.INERTIA, "17 metric_ton * meter**2"),
        ("−3 m", Dimension.LENGTH, "-3 meter"),
        ("65 %", Dimension.RATIO, "65 percent"),
    ],
)
def test_units_agree_with_pint(text, dimension, spelt_out):
    expected = pint.get_application_registry().Quantity(spelt_out).to_base_units().magnitude
    assert parse_quantity(text, dimension) == pytest.approx(expected, rel=1e-9)


def test_a_temperature_has_its_offset():
    assert parse_quantity("4 °C", Dimension.TEMPERATURE) == pytest.approx(277.15)


@pytest.mark.parametrize(
    "text",
    [
        "1,200 m",
        "1 200 m",
        "nan m",
        "1e999 m",
        "m",
        "3 m**9**9**9",
        "3 m + 2 m",
        "3 Mm",
        True,
        None,
    ],
)
def test_a_doubtful_quantity_is_refused(text):
    with pytest.raises(ValueError, match=r"\w"):
        parse_quantity(text, Dimension.LENGTH)


@pytest.mark.parametrize(
    ("text", "dimension"), [("3 rad", Dimension.RATIO), ("3000 rpm", Dimension.FREQUENCY)]
)
def test_an_angle_is_no_plain_number(text, dimension):
    with pytest.raises(ValueError, match="is not a unit of"):
        parse_quantity(text, dimension)


@FUZZ
@given(st.text("0123456789.eE+- /*^mskgNPaWbrih%°²³()", max_size=14), st.sampled_from(Dimension))
def test_any_text_gives_a_finite_number_or_a_clear_error(text, dimension):
    try:
        value = parse_quantity(f"1{text}", dimension)
    except ValueError as error:
        assert type(error) is ValueError
    else:
        assert math.isfinite(value)


@FUZZ
@given(
    st.lists(
        st.sampled_from(["penstock", "head", ".", "@", "end", "4e2", "m", "-", " ", "é", "\n"])
    )
)
def test_any_address_lies_on_the_plant_or_is_refused(pieces):
    try:
        address = PLANT.address("penstock.head"[: len(pieces) * 4] + "".join(pieces))
    except InputError as error:
        assert error.cause
    else:
        assert 0 <= address.position <= 900


def test_a_signal_is_scaled_offset_and_made_gauge():
    text = ALPINE.read_text().replace("sigma: 0.03}", "sigma: 0.03, scale: 0.1, offset: 2}")
    plant = Plant.parse(text.replace("unit: bar", "unit: bar, absolute: true"))
    factor, shift = plant.conversion("u1_pressure")
    assert 400 * factor + shift == pytest.approx(42e5 - 101_325)
