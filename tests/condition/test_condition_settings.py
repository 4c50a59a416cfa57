import pytest

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from tests.support.condition import rig

CLOUD = "  cloud: {measures: water.turbidity, unit: FNU, sigma: 1}\n"
SOLID = "particle_density: 2650 kg/m3"
LAW = "erosion: {a: {coefficient: 1 mm, velocity_exponent: 3}}"
CRACK = (
    "71 MPa, crack: {position: 1 m, depth: 2 mm, critical_depth: 8 mm, geometry_factor: 1,"
    " growth_rate: 1e-11 m, exponent: 3, walker_exponent: 1, threshold: 6 MPa √m}"
)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("units: {unti: {}}", "condition.units.unti: .*did you mean 'unit'"),
        ("time_zone: Mars/Olympus", "no time zone"),
        ("time_zone: ../x", "no time zone"),
        ("units: {unit: {zones: {a: {load: [0.5, 0.3]}}}}", "zones.a.load: each value"),
        ("units: {unit: {damage_chart: {load: [0, 1], damage_per_hour: [[1]]}}}", "1 values for 2"),
        ("units: {unit: {costs: {runner: 5}}}", "needs the unit's damage_chart"),
        ("units: {unit: {costs: {per_hour: {running: 5}}}}", "generating"),
        (f"units: {{unit: {{{LAW}}}}}", "erosion needs sediment"),
        (f"sediment: {{{SOLID}}}", "no source"),
        (
            f"sediment: {{{SOLID}, pressure: {{signal: needle, surface: lake}}}}",
            "no pressure signal",
        ),
        (f"sediment: {{{SOLID}, shutdown: {{}}}}", "break-even"),
        ("lowest_levels: {lake: 3 m}", "no forebay or gallery"),
        ("frequency_control: {power: {unit: 9 MW}}", "no reserve"),
        (
            "inspections: [{element: penstock, damage: 0}]",
            r"inspections\[0\].day: this is required",
        ),
        ("inspections: [{element: penstock, day: 31.3.2026, damage: 0}]", "like 2026-03-31"),
    ],
)
def test_a_wrong_condition_section_is_refused_with_its_line(section, message):
    with pytest.raises(InputError, match=rf"line \d+: .*{message}"):
        rig(f"condition: {{{section}}}")


def test_a_turbidity_signal_needs_its_calibration():
    with pytest.raises(InputError, match="calibration under 'turbidity'"):
        rig(f"{CLOUD}condition: {{sediment: {{{SOLID}}}}}")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("71 MPa, curve: [[9 MPa, 10], [5 MPa, 99]]", "either detail_category or curve"),
        ("71 MPa, curve: [[9 MPa, 99], [5 MPa, 10]]", "fewer cycles"),
        (CRACK.replace("1 m,", "41 m,", 1), "only 40 m long"),
        (CRACK.replace(" √m", ""), "stress intensity"),
        (CRACK.replace("8 mm", "2 mm"), "more than the depth"),
    ],
)
def test_a_wrong_fatigue_entry_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        rig(fatigue=("71 MPa", keys))


def test_settings_survive_being_written_out():
    plant = rig(
        "condition: {inspections: [{element: penstock, day: 2026-03-31, damage: 0}]}",
        fatigue=("71 MPa", CRACK),
    )
    again = Plant.from_data(plant.model_dump(mode="json", by_alias=True, exclude_unset=True))
    assert (again.condition, again.elements) == (plant.condition, plant.elements)
