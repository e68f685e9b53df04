import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orowind as ow

X = np.linspace(-3, 9, 1201)
GAUSSIAN = 0.3 * np.exp(-((X / 0.3) ** 2))
NEAR = (X >= -1.5) & (X <= 3)


def solve(x=X[NEAR], ground=GAUSSIAN[NEAR], **options):
    usual = {"top": 1.5, "reynolds": 100, "inflow": lambda h: h, "shape": (91, 41)}
    return ow.hill2d.solve(x, ground, **usual | options)


@pytest.fixture(scope="module")
def flow():
    return solve()


@pytest.mark.parametrize(
    ("reynolds", "bubbles", "crest"),
    [(10, [], 0.311), (100, [0.201, 0.895], 0.422), (200, [0.155, 1.371], 0.460)],
)
def test_a_gaussian_hill_matches_a_body_fitted_solution(reynolds, bubbles, crest):
    flow = solve(X, GAUSSIAN, reynolds=reynolds, shape=(601, 151), outflow="held")
    assert np.ravel(flow.bubbles) == pytest.approx(bubbles, abs=0.03)
    assert flow.sample(0, 0.1).u == pytest.approx(crest, abs=0.005)
    assert (flow.reverse_speed > 0) == bool(bubbles)


@pytest.mark.parametrize(("reynolds", "erturk"), [(100, 2.922), (200, 4.982)])
def test_the_backward_step_matches_erturk(reynolds, erturk):
    flow = solve(
        [-3, 0, 0, 12], [1, 1, 0, 0], top=2, reynolds=reynolds / 2, shape=(301, 61),
        inflow=lambda h: 6 * h * (1 - h),
    )  # fmt: skip
    assert flow.bubbles == [(pytest.approx(0, abs=0.01), pytest.approx(erturk, rel=0.05))]
    assert not flow.u[-1].any()
    beside_the_face = flow.sample([-0.02, 0.02], [0.5, 1.5]).u
    assert beside_the_face == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize("outflow", ["open", "held"])
def test_uniform_shear_over_level_ground_is_exact(outflow):
    flow = solve([0, 5], [7, 7], top=9, inflow=lambda h: 3 * h, outflow=outflow, shape=(21, 17))
    sample = flow.sample([[0], [1.3], [5]], [0, 0.01, 0.77, 2])
    assert sample.u == pytest.approx(3 * sample.height)
    assert sample.speedup == pytest.approx(1)
    assert flow.wall_shear == pytest.approx(3 / 100)
    assert flow.bubbles == []


def test_a_no_slip_top_turns_plug_flow_into_poiseuille_flow():
    flow = solve([0, 4], [0, 0], top=1, reynolds=5, inflow=lambda h: 1, top_boundary="no-slip")
    profile = flow.profile(4)
    assert profile.u == pytest.approx(6 * profile.height * (1 - profile.height), abs=0.005)


def test_creeping_flow_over_a_symmetric_valley_is_symmetric():
    x = np.linspace(-2, 2, 401)
    flow = solve(x, -0.5 * np.exp(-((x / 0.3) ** 2)), reynolds=1e-6, outflow="held")
    assert flow.u == pytest.approx(flow.u[:, ::-1], abs=1e-5)
    ((start, end),) = flow.bubbles
    assert start == pytest.approx(-end, abs=1e-4)


@pytest.mark.parametrize("fraction", [1e-9, -1e-9, 0.99e-4, 1.01e-4, 1e-2, 0.37, 0.5, 0.9])
def test_a_shift_by_part_of_a_cell_moves_the_bubble_less_than_a_cell(flow, fraction):
    dx, dy = 4.5 / 90, 1.5 / 40
    x = X[NEAR]
    ground = 0.3 * np.exp(-(((x - fraction * dx) / 0.3) ** 2))
    ground[-1] -= abs(fraction) * dy  # lowers the rows, so that level ground lies just below one
    moved = solve(x, ground - (fraction < 0) * 1e-9 * (x > -1))
    assert np.array(moved.bubbles) - fraction * dx == pytest.approx(np.array(flow.bubbles), abs=dx)


@pytest.mark.parametrize("arm", [0, 1e-9, -1e-9, 1.01e-4, -1.01e-4, 1e-2, -1e-2])
@pytest.mark.parametrize("method", ["newton", "sor"])
def test_a_block_whose_faces_graze_the_nodes_gives_the_same_bubble(arm, method):
    def bubble(arm, method):
        x = np.array([-2, -0.3, -0.3, 0.3, 0.3, 4]) + 0.1 * arm * np.array([0, 1, 1, -1, -1, 0])
        ground = np.array([0, 0, 1, 1, 0, 0]) * (0.4 - 0.05 * arm)
        return solve(x, ground, reynolds=30, shape=(61, 31), method=method).bubbles[-1]

    assert bubble(arm, method) == pytest.approx(bubble(0, "newton"), abs=0.1)


@pytest.mark.filterwarnings("ignore::orowind.ValidityWarning")
@pytest.mark.parametrize("half_width", [0.2, 0.3, 0.4, 0.6])
def test_the_thesis_hills_converge_and_their_bubbles_grow(half_width):
    ground = ow.hill2d.thesis_hill(X, half_width=half_width)
    flows = [
        solve(X, ground, reynolds=reynolds, inflow=lambda h: h**0.16, shape=(201, 51))
        for reynolds in (10, 300, 1000)
    ]
    lengths = [sum(end - start for start, end in flow.bubbles) for flow in flows]
    assert 0 == lengths[0] < lengths[1] < lengths[2]


@settings(max_examples=12)
@given(st.lists(st.floats(-0.4, 0.5), min_size=3, max_size=7), st.floats(0, 2.7))
def test_any_polyline_converges_and_conserves_mass(levels, log_reynolds):
    x = np.concatenate([[-1], np.linspace(0, 3, len(levels)), [6]])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ow.ValidityWarning)
        flow = solve(x, np.pad(levels, 1, "edge"), reynolds=10**log_reynolds)
    for station in (0.4, 1.7, 6):
        profile = flow.profile(station)
        flux = np.trapezoid(profile.u, profile.height)
        assert flux == pytest.approx((1.5 - levels[0]) ** 2 / 2, rel=0.01)


@pytest.mark.parametrize("advection", ["second-order", "upwind"])
def test_relaxation_and_newton_reach_the_same_flow(advection):
    newton, relaxed = (solve(method=name, advection=advection) for name in ("newton", "sor"))
    assert relaxed.u == pytest.approx(newton.u, abs=1e-4)
    assert newton.diagnostics.iterations < 10 < relaxed.diagnostics.iterations


def test_two_hills_have_two_bubbles():
    ground = GAUSSIAN + 0.3 * np.exp(-(((X - 4) / 0.3) ** 2))
    (first, _), (second, _) = solve(X, ground, shape=(241, 41)).bubbles
    assert 0 < first < 0.4
    assert 4 < second < 4.4


@pytest.mark.filterwarnings("ignore:the boundary layer is not resolved")
def test_a_forward_step_has_one_bubble_at_its_foot_and_one_on_top():
    step = solve([-2, 0, 0, 3], [0, 0, 0.5, 0.5], reynolds=500, inflow=np.sqrt, shape=(321, 121))
    (start, face), (corner, end) = step.bubbles
    assert start < -0.1 < face <= corner < 0.1 < end


def test_metres_give_the_same_flow_as_scaled_units(flow):
    real = solve(
        5e5 + 300 * X[NEAR], 1200 + 300 * GAUSSIAN[NEAR], top=1650, reynolds=None, viscosity=90,
        inflow=lambda h: 30 * h / 300,
    )  # fmt: skip
    assert (np.array(real.bubbles) - 5e5) / 300 == pytest.approx(np.array(flow.bubbles), abs=1e-6)
    assert real.v / 30 == pytest.approx(flow.v, abs=1e-6)
    assert real.vorticity * 10 == pytest.approx(flow.vorticity, abs=1e-5)
    assert real.stream_function / 9000 == pytest.approx(flow.stream_function, abs=1e-6)
    assert real.wall_shear / 900 == pytest.approx(flow.wall_shear, abs=1e-6)


def test_speedup_is_against_level_ground_and_survives_pickling(flow):
    sample = pickle.loads(pickle.dumps(flow)).sample(0, [0.1, 0.5])
    assert sample.speedup == pytest.approx(sample.u / [0.1, 0.5])
    assert flow.sample(0, 0).speedup > sample.speedup[0] > sample.speedup[1] > 1


def test_the_inflow_may_be_scalar_code_or_an_inflow_object():
    scalar = solve(inflow=lambda h: min(h, 9.0) ** 0.5)
    built = solve(inflow=ow.Inflow.power_law(1, 270, 1, exponent=0.5))
    assert built.u == pytest.approx(scalar.u)


def test_progress_rises_to_one():
    fractions = []
    solve(progress=fractions.append)
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < fractions[-1] == 1


def test_onset_divides_attached_from_separated_flow():
    case = {"top": 1.5, "inflow": lambda h: h, "shape": (91, 41)}
    onset = ow.hill2d.separation_onset(X[NEAR], GAUSSIAN[NEAR], **case)
    assert not solve(reynolds=0.9 * onset).bubbles
    assert solve(reynolds=1.15 * onset).bubbles
    assert ow.hill2d.separation_onset(X[NEAR], GAUSSIAN[NEAR], highest=onset / 2, **case) == np.inf
    assert ow.hill2d.separation_onset([0, 1, 1, 1.4, 1.4, 3], [0, 0, -1, -1, 0, 0], **case) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": 0.25}, "at or above top"),
        ({"top": 0.31}, "between the highest ground and the top"),
        ({"x": [0, 2, 1], "ground": [0, 0, 0]}, "sort the points"),
        ({"x": [0, 1, 2], "ground": [0, np.nan, 0]}, "ground has 1 NaN"),
        ({"x": [0, 1, 2], "ground": [0, 0]}, "equal length"),
        ({"x": [1, 1], "ground": [0, 0]}, "needs a length"),
        ({"x": [0, 0, 2], "ground": [1, 0, 0]}, "vertical face"),
        ({"viscosity": 1}, "not both"),
        ({"reynolds": -1}, "positive"),
        ({"inflow": 3}, "function of height"),
        ({"inflow": lambda h: -h}, "towards increasing x"),
        ({"inflow": lambda h: np.where(h > 1, np.nan, h)}, "must be finite"),
        ({"inflow": lambda h: [1, 2]}, "one speed per height"),
        ({"shape": 100}, r"\(nx, ny\)"),
        ({"shape": (10**6, 10**6)}, "use fewer"),
        ({"outflow": "fixed"}, "'open', 'held'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ow.InputError, match=message):
        solve(**options)


@pytest.mark.parametrize(("x", "height"), [(3.1, 0.1), (0, -0.1), (0, 1.3), ([0, 1], [1, 1, 1])])
def test_points_outside_the_flow_are_refused(flow, x, height):
    with pytest.raises(ow.InputError, match=r"outside the flow|broadcast"):
        flow.sample(x, height)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": (15, 41), "reynolds": 10}, "more columns"),
        ({"x": [-2, 0.01, 0.011, 0.012, 3], "ground": [0, 0, 0.3, 0, 0]}, "more columns"),
        ({"shape": (91, 11)}, "more rows"),
        ({"x": [0, 5], "ground": [0, 0], "inflow": lambda h: 1, "reynolds": 3e4}, "viscous"),
    ],
)
def test_what_the_grid_cannot_resolve_warns(options, message):
    with pytest.warns(ow.ValidityWarning, match=message):
        solve(**options)


@pytest.mark.parametrize("outflow", ["open", "held"])
@pytest.mark.parametrize("end", [0.7, 1.5])
def test_a_bubble_in_the_outflow_converges_and_warns(outflow, end):
    kept = NEAR & (end >= X)
    with pytest.warns(ow.ValidityWarning, match="reaches the outflow"):
        solve(X[kept], GAUSSIAN[kept], reynolds=2000, outflow=outflow, shape=(61, 81))


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"max_iterations": 1}, "raise max_iterations"),
        (
            {"method": "sor", "reynolds": 1e4, "inflow": lambda h: 1, "shape": (61, 21)},
            'method="newton"',
        ),
        ({"reynolds": 1e6, "inflow": lambda h: 1, "shape": (61, 21)}, "lower Reynolds number"),
        ({"tolerance": 1e-20, "shape": (61, 21)}, "raise the tolerance"),
    ],
)
def test_failure_says_what_to_try(options, remedy):
    with pytest.raises(ow.ConvergenceError, match=remedy):
        solve(**options)
