import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orowind.roughness_change import solve
from orowind.roughness_change.marching import CLOSURES

Z0 = 1e-4
SMOOTHER, ROUGHER = np.log(12), -np.log(125)


def step(change, lengths, model, **options):
    return solve(Z0 * np.exp(change), Z0, Z0 * np.asarray(lengths), model, **options)


@pytest.mark.parametrize(
    ("change", "model", "expected"),
    [
        (SMOOTHER, "mixing_length", [0.404, 0.534, 0.636, 0.710]),
        (SMOOTHER, "glushko", [0.499, 0.580, 0.660, 0.724]),
        (SMOOTHER, "peterson", [0.675, 0.682, 0.719, 0.760]),
        (ROUGHER, "mixing_length", [2.489, 2.028, 1.755, 1.585]),
        (ROUGHER, "glushko", [2.369, 1.968, 1.722, 1.565]),
        (ROUGHER, "peterson", [2.063, 1.818, 1.636, 1.511]),
    ],
)
def test_friction_matches_an_independent_solution(change, model, expected):
    flow = step(change, [1e2, 1e3, 1e4, 1e5], model)
    np.testing.assert_allclose(flow.friction_ratio, expected, atol=0.005)


@pytest.mark.parametrize("model", CLOSURES)
@pytest.mark.parametrize("change", [SMOOTHER, ROUGHER])
def test_second_order_convergence(model, change):
    def speeds(refinement):
        flow = step(change, [1e3], model, refinement=refinement)
        return flow.speed(Z0 * np.geomspace(1, 1e3, 200))

    exact = speeds(16)
    coarse, fine = (np.abs(speeds(refinement) - exact).mean() for refinement in (1, 4))
    assert np.log(coarse / fine) / np.log(4) > 1.7


@pytest.mark.parametrize("model", CLOSURES)
@pytest.mark.parametrize("change", [SMOOTHER, ROUGHER])
def test_mass_and_momentum_are_conserved(model, change):
    """The budgets of a box from X = 1,000 to 10,000 whose lid is above the layer."""

    def imbalance(refinement):
        flow = step(change, np.geomspace(1e3, 1e4, 200), model, refinement=refinement)
        z = Z0 * np.append(0, np.geomspace(0.01, 5e3, 2000))
        u, w, stress = flow.speed(z), flow.vertical_speed(z[-1])[:, 0], flow.stress(z[-1])[:, 0]
        mass = np.trapezoid(u[0] - u[-1], z) / np.trapezoid(w, flow.fetch)
        drag = np.trapezoid(stress - flow.friction_ratio**2, flow.fetch)
        gained = np.trapezoid(u[-1] ** 2 - u[0] ** 2, z) + np.trapezoid(w * u[:, -1], flow.fetch)
        return max(abs(mass - 1), abs(gained / drag - 1))

    # What is left comes from interpolating between levels, and so is of second order.
    assert imbalance(1) < 0.02 and imbalance(4) < 0.02 / 16


@pytest.mark.parametrize("model", CLOSURES)
def test_no_change_stays_in_equilibrium(model):
    flow, z = step(0, [1e2, 1e7], model), Z0 * np.geomspace(0.1, 1e9, 30)
    for values, expected in [
        (flow.friction_ratio, 1),
        (flow.speed(z), np.log1p(z / Z0) / 0.4),
        (flow.vertical_speed(z), 0),
        (flow.stress(z), 1),
        (flow.shear(z), 1),
        (flow.energy(z), 6.25),
        (flow.layer_height, 0),
        (flow.stress_layer_height, 0),
    ]:
        assert np.abs(values - expected).max() < 1e-8


@pytest.mark.parametrize("model", CLOSURES)
def test_strong_steps_stay_finite_and_positive(model):
    z = Z0 * np.geomspace(0.1, 1e8, 60)
    for change in [*np.linspace(-7, 7, 28), np.log(0.00422388)]:
        flow = step(change, np.geomspace(1e2, 1e7, 6), model)
        for values in (flow.friction_ratio, flow.speed(z), flow.stress(z), flow.energy(z)):
            assert np.isfinite(values).all() and (values > 0).all()
        assert np.isfinite([flow.vertical_speed(z), flow.shear(z)]).all()


@pytest.mark.parametrize("model", CLOSURES)
def test_the_first_steps_behind_a_strong_edge_do_not_undershoot(model):
    with pytest.warns(match="roughness lengths"):
        flow = step(-5.5, np.linspace(15, 30, 5), model)
        exact = step(-5.5, np.linspace(15, 30, 5), model, refinement=4)
    np.testing.assert_allclose(flow.friction_ratio, exact.friction_ratio, rtol=0.01)


@pytest.mark.filterwarnings("ignore::orowind.ValidityWarning")
@given(
    st.sampled_from(CLOSURES),
    st.lists(st.floats(-9, 1), min_size=2, max_size=5),
    st.floats(0.1, 3000),
)
def test_any_transect_can_be_marched(model, log_roughness, width):
    upwind, *downwind = np.exp(log_roughness)
    edges = width * np.arange(len(downwind))
    flow = solve(upwind, downwind, edges + width / 2, model, edges=edges)
    assert (flow.friction_ratio > 0).all() and (flow.speed([0.1, 10]) > 0).all()


def test_a_result_does_not_depend_on_the_other_fetches():
    alone = step(ROUGHER, [1e3], "glushko").friction_ratio[0]
    among = step(ROUGHER, [1e6, 1e3, 999.9999, 1e3, 200], "glushko").friction_ratio
    assert among[1] == among[3] == pytest.approx(alone, abs=1e-6)


def test_peterson_has_an_inflection_and_shear_away_from_one():
    z = Z0 * (np.geomspace(20, 2000, 40) - 1)
    shears = {model: step(ROUGHER, [1e4], model).shear(z)[0] for model in CLOSURES[:3]}
    np.testing.assert_allclose(shears["mixing_length"], 1)
    assert shears["peterson"].max() > shears["glushko"].max() > 1.05
    assert step(SMOOTHER, [1e4], "peterson").shear(z).min() < 0.8

    def peak_slope(model):
        slope = np.diff(step(ROUGHER, [1e4], model).speed(z)[0])
        return slope.max() / slope[0]

    assert peak_slope("peterson") > 1.2 and peak_slope("mixing_length") < 1.01


@pytest.mark.parametrize("model", CLOSURES[:3])
def test_layers_follow_the_one_percent_criteria(model):
    flow = step(ROUGHER, [1e5], model)
    top = flow.layer_height[0]
    z = np.append(0, np.geomspace(1e-6 * Z0, top, 20_000))
    # The streamline through the top of the layer carries the same flux upwind.
    flux = np.trapezoid(flow.speed(z)[0], z)
    origin = np.interp(flux, np.cumsum(np.gradient(z) * flow.upwind_speed(z)), z)
    assert flow.speed(top) / flow.upwind_speed(origin) == pytest.approx(0.99, abs=0.001)
    assert 1.5 * top < flow.stress_layer_height[0] < 5 * top
