import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from orowind import InputError, ValidityWarning
from orowind import roughness_change as rc
from orowind.roughness_change import MODELS, solve

INTEGRALS = ("elliott", "panofsky_townsend", "taylor_polynomial", "plate_hidy")
every_model = pytest.mark.parametrize("model", MODELS)


@pytest.mark.parametrize(
    ("model", "smoother", "rougher"),
    [
        ("elliott", [0.648, 0.721], [1.731, 1.566]),
        ("panofsky_townsend", [0.637, 0.713], [1.762, 1.585]),
        ("taylor_polynomial", [0.652, 0.721], [1.735, 1.569]),
        ("townsend", [0.620, 0.701], [1.906, 1.651]),
    ],
)
def test_friction_matches_an_independent_solution(model, smoother, rougher):
    for upwind, expected in ((0.12, smoother), (0.01 / 125, rougher)):
        ratio = solve(upwind, 0.01, [100, 1000], model).friction_ratio
        np.testing.assert_allclose(ratio, expected, atol=0.005)


@pytest.mark.parametrize("model", INTEGRALS)
@pytest.mark.parametrize("upwind", [0.12, 1e-4])
def test_integral_theories_balance_momentum(model, upwind):
    flow = solve(upwind, 0.01, [95, 100, 105], model)
    z = np.geomspace(0.01, flow.layer_height, 4000, axis=1)
    u = np.array([flow.speed(levels)[index] for index, levels in enumerate(z)])
    gain = np.trapezoid(u**2 - u[1, -1] * u, z)
    assert (gain[2] - gain[0]) / 10 == pytest.approx(1 - flow.friction_ratio[1] ** 2, rel=0.005)


def test_plate_and_hidy_conserve_mass():
    flow = solve(0.12, 0.01, 100, "plate_hidy")
    top = flow.layer_height[0]
    origin = brentq(lambda z: (flow.upwind_speed(z) - flow.speed(top)).item(), 1, 100)
    before = quad(lambda z: flow.upwind_speed(z).item(), 0.12, origin)[0]
    assert quad(lambda z: flow.speed(z).item(), 0.01, top)[0] == pytest.approx(before)


@every_model
@pytest.mark.parametrize("upwind", [12e-4, 1e-4 / 125])
def test_four_fifths_law_and_overshoot(model, upwind):
    flow = solve(upwind, 1e-4, [1, 10, 100, 1000], model)
    growth = np.log(flow.layer_height[3] / flow.layer_height[1]) / np.log(100)
    assert growth == pytest.approx(0.8, abs=0.09)
    departure = np.abs(flow.friction_ratio - 1)
    assert (np.diff(departure) < 0).all() and (flow.friction_ratio > 1).all() == (upwind < 1e-4)


@every_model
def test_limits_of_the_profile(model):
    flow = solve(0.12, 0.01, 1000, model)
    low, high = flow.speed([0.2, 0.4, 2e4])[0, :2], flow.speed(2e4)[0]
    assert 0.4 * np.diff(low) / np.log(2) == pytest.approx(flow.friction_ratio, rel=0.05)
    assert high == pytest.approx(flow.upwind_speed(2e4), rel=1e-3)
    assert flow.speed(0) == 0 and flow.vertical_speed(0) == 0
    assert flow.stress(0.1) == pytest.approx(flow.friction_ratio[0] ** 2, rel=0.01)
    assert flow.shear(0.3) == pytest.approx(1, abs=0.01)
    assert -0.05 < flow.vertical_speed(20).item() < -0.005


@every_model
def test_results_scale_with_length(model):
    small, large = (solve(0.1 * size, 0.003 * size, 50 * size, model) for size in (1, 7))
    assert large.layer_height == pytest.approx(7 * small.layer_height)
    assert large.speed(14) == pytest.approx(small.speed(2))


@pytest.mark.parametrize("model", [*INTEGRALS, "townsend"])
@pytest.mark.filterwarnings("ignore:the townsend theory is for small")
def test_theories_for_all_steps(model):
    for change in np.linspace(-7, 7, 15):
        flow = solve(1e-4 * np.exp(change), 1e-4, [0.01, 1, 1000], model)
        assert (flow.friction_ratio > 0).all() and ((flow.layer_height > 0).all() or not change)
        assert np.isfinite(flow.speed([0, 1e-3, 1, 1e3])).all()
        assert change or (flow.friction_ratio == pytest.approx(1) and flow.speed(1).std() < 1e-12)


@every_model
def test_transects(model):
    single = solve(0.1, 0.01, [50, 200, 300], model).friction_ratio
    split = solve(0.1, [0.01, 0.01], [50, 200, 300], model, edges=[0, 120]).friction_ratio
    np.testing.assert_array_equal(split, single)
    with pytest.warns(ValidityWarning, match="rotation"):
        strip = solve(0.1, [0.01, 0.1], [50, 200, 250, 1000, 7000], model, edges=[0, 200])
    np.testing.assert_allclose(strip.friction_ratio[:2], single[:2], atol=1e-4)
    assert strip.friction_ratio[2] > 1.03
    assert strip.friction_ratio[4] == pytest.approx(1, abs=0.01)


def test_superposed_theory_agrees_with_marching():
    ground = {"z0_upwind": 2e-4, "z0_downwind": [0.03, 0.3, 0.03], "edges": [0, 500, 800]}
    marched, added = (
        solve(fetch=[700, 1200], model=model, **ground).speed([5, 20, 60])
        for model in ("mixing_length", "panofsky_townsend")
    )
    np.testing.assert_allclose(added, marched, rtol=0.04)


@pytest.mark.parametrize("model", ["glushko", "elliott"])
def test_displacement(model):
    z = np.array([0.0, 2, 10, 50])
    plain = solve(1, 0.03, 3000, model)
    raised = solve(1, 0.03, 3000, model, displacement_upwind=8, displacement_downwind=8)
    np.testing.assert_allclose(raised.speed(z + 8), plain.speed(z))
    assert raised.layer_height == pytest.approx(plain.layer_height + 8)

    lee = solve(1, 0.03, [200, 3000], model, displacement_upwind=8)
    np.testing.assert_allclose(lee.speed(z)[1], plain.speed(z)[0], rtol=0.002)
    assert (lee.speed(z[1:])[0] < solve(1, 0.03, 200, model).speed(z[1:])[0]).all()
    assert lee.upwind_speed(58) == plain.upwind_speed(50)
    with pytest.warns(ValidityWarning) as caught:
        edge = solve(1, 0.03, 1e-3, model, displacement_upwind=8)
    assert any("wake" in str(warning.message) for warning in caught)
    assert edge.speed(50)[0] == pytest.approx(edge.upwind_speed(50), rel=1e-3)
    assert edge.speed(4) == 0


def test_the_air_follows_a_step_of_displacement():
    flow, z = solve(0.1, 0.1, 300, displacement_upwind=5), np.array([10.0, 40])
    nearby = solve(0.1, 0.1, [299, 301], displacement_upwind=5).speed(z)
    along = flow.speed(z) * (nearby[1] - nearby[0]) / 2
    up = flow.vertical_speed(z) * (flow.speed(z + 0.01) - flow.speed(z - 0.01)) / 0.02
    np.testing.assert_allclose(along, -up, rtol=0.01)


@every_model
def test_results_pickle_and_report_progress(model):
    done = []
    flow = solve(0.1, [0.01, 0.05], [400, 100], model, edges=[0, 200], progress=done.append)
    copy = pickle.loads(pickle.dumps(flow))
    np.testing.assert_array_equal(copy.speed([1, 2, 3]), flow.speed([1, 2, 3]))
    assert done[-1] == 1 and flow.speed([1, 2, 3]).shape == (2, 3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"z0_upwind": 0}, "z0_upwind must be positive"),
        ({"z0_downwind": -1}, "z0_downwind must be positive"),
        ({"z0_downwind": np.nan}, "z0_downwind"),
        ({"z0_downwind": 1e-30}, "units"),
        ({"fetch": [10, 0]}, "fetch must be positive"),
        ({"fetch": []}, "fetch"),
        ({"fetch": 1e300}, "metres"),
        ({"model": "elliot"}, "'elliott'"),
        ({"z0_downwind": [0.1, 0.2]}, "edges"),
        ({"z0_downwind": [0.1, 0.2], "edges": [0, 0]}, "edges"),
        ({"displacement_upwind": -1}, "displacement"),
        ({"displacement_downwind": [1, 2]}, "displacement"),
        ({"refinement": 1000}, "refinement"),
        ({"z0_upwind": 1e-5, "fetch": 0.01, "model": "townsend"}, "no solution"),
    ],
)
def test_bad_input(changes, cause):
    with pytest.raises(InputError, match=cause):
        solve(**{"z0_upwind": 0.1, "z0_downwind": 0.01, "fetch": 100} | changes)


@pytest.mark.parametrize(("fetch", "cause"), [(0.5, "pressure"), (1e5, "rotation")])
def test_use_out_of_range_warns(fetch, cause):
    with pytest.warns(ValidityWarning, match=cause):
        solve(0.1, 0.01, fetch)


def test_layer_formulas():
    ground = {"z0_upwind": 0.01 * np.e, "z0_downwind": 0.01}
    assert rc.elliott_height(1000, **ground) == pytest.approx(78)
    assert solve(fetch=1000, model="elliott", **ground).layer_height == pytest.approx(78, rel=0.3)
    assert rc.fetch_needed(78, rule="elliott", **ground) == pytest.approx(1000)
    assert rc.jensen_height(1000, roughness=0.01) == pytest.approx(34.1)
    depth = rc.miyake_height(1000, roughness=0.01, spread=1.25)
    assert depth * (np.log(depth / 0.01) - 1) == pytest.approx(500)
    assert rc.fetch_needed(2, rule="mean_wind") == 40 and rc.fetch_needed(2) == 400
    assert rc.fetch_needed(2, z0_upwind=[0.01, 1], z0_downwind=0.1).tolist() == [200, 400]
    with pytest.warns(ValidityWarning):
        rc.elliott_height(1, **ground)
    with pytest.raises(InputError, match="both"):
        rc.fetch_needed(2, rule="elliott")
    with pytest.raises(InputError, match="fetch"):
        rc.jensen_height(0, roughness=0.01)


def test_interpolation_formulas():
    stress = rc.jacobs_stress([0, 1, 4], 11.6, stress_upwind=1, stress_downwind=3, channel_height=4)
    np.testing.assert_allclose(stress, [3, 0.75 * (1 + 2 / np.e), 0])
    speed = rc.lettau_zabransky_speed([0, 5, 99], layer_height=5, speed_upwind=4, speed_downwind=6)
    np.testing.assert_allclose(speed, [6, 4 + 2 / np.e, 4])


def test_dyer_solves_the_diffusion_equation():
    """A flux F obeys F_x = K (F_z / u)_z."""

    def flux(z, x=50.0):
        return rc.dyer_adjustment(z, x, speed=5, diffusivity=0.3, reference_height=2)

    def inner(z):
        return (flux(z + 1e-3) - flux(z - 1e-3)) / 2e-3 / (5 * (z / 2) ** (1 / 7))

    spread = 0.3 * 1.5 ** (6 / 7) * (inner(3.001) - inner(2.999)) / 2e-3
    assert (flux(3, 50.01) - flux(3, 49.99)) / 0.02 == pytest.approx(spread, rel=1e-4)
    assert flux(0) == 1


@pytest.mark.parametrize("upwind", [0.12, 0.001])
def test_taylor_transition_by_quadrature(upwind):
    ground = {"z0_upwind": upwind, "z0_downwind": 0.01}
    ratio = rc.taylor_friction_ratio(**ground)
    assert ratio == pytest.approx((upwind / 0.01) ** -0.09)

    def moment(power, friction, z0, top):
        return quad(lambda z: (friction / 0.4 * np.log(z / z0)) ** power, z0, top)[0]

    top = brentq(lambda z: moment(1, ratio, 0.01, z) - moment(1, 1, upwind, 2), 0.1, 10)
    expected = (moment(2, ratio, 0.01, top) - moment(2, 1, upwind, 2)) / (1 - ratio**2)
    assert rc.taylor_transition_length(2, **ground) == pytest.approx(expected)
