import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from orowind import InputError, InputWarning
from orowind.profiles import fit, log_law

Z = np.array([2.0, 4, 8, 16, 32])


def parameters(result, ending=""):
    names = ("friction_velocity", "roughness", "displacement")
    return np.array([getattr(result, name + ending) for name in names])


@given(
    st.floats(0.05, 2),
    st.floats(-9, -2.5),
    st.floats(0, 1.8),
    st.sampled_from([None, -15, -200, 40, 500]),
    st.sampled_from(["businger_dyer", "keyps"]),
)
def test_exact_profiles_are_recovered(friction, log_roughness, plane, length, law):
    air = {"obukhov_length": length, "law": law}
    z0 = np.exp(log_roughness)
    speeds = log_law(Z, friction_velocity=friction, roughness=z0, displacement=plane, **air)
    result = fit(Z[::-1], speeds[::-1], **air)
    np.testing.assert_allclose(parameters(result), [friction, z0, plane], rtol=1e-8, atol=1e-9)
    np.testing.assert_allclose(result.speed(Z), speeds)
    assert result.flag == "ok"


def test_a_year_with_gaps():
    random = np.random.default_rng(0)
    truth = random.uniform([0.1, 1e-4, 0], [1, 0.2, 1.5], (52_560, 3)).T
    length = 1 / random.uniform(-0.03, 0.02, 52_560)
    friction, z0, plane = truth[..., None]
    speeds = log_law(
        Z,
        friction_velocity=friction,
        roughness=z0,
        displacement=plane,
        obukhov_length=length[:, None],
    )
    gaps = random.random(speeds.shape) < 0.1
    result = fit(Z, np.ma.array(speeds, mask=gaps), obukhov_length=length)
    enough = gaps.sum(axis=1) <= 2
    np.testing.assert_allclose(parameters(result)[:, enough], truth[:, enough], 1e-6, 1e-7)
    assert (result.flag[~enough] == "too few heights").all()
    assert (result.flag[gaps.sum(axis=1) < 2] == "ok").all()


def test_chin_morning():
    result = fit([1, 2, 4, 8], [2.48, 3.48, 4.48, 5.36])
    np.testing.assert_allclose(parameters(result), [0.513, 0.118, 0.184], atol=5e-4)
    assert pickle.loads(pickle.dumps(result)).roughness == result.roughness


def test_chin_afternoon_cannot_fix_the_displacement():
    with pytest.warns(InputWarning, match="below the ground"):
        result = fit([1, 2, 4, 8], [2.12, 2.84, 3.62, 4.37])
    assert result.displacement == 0 and result.flag == "displacement uncertain"


def test_three_heights_leave_no_check():
    with pytest.warns(InputWarning, match="three heights"):
        result = fit(Z[:3], np.log((Z[:3] - 1) / 0.1))
    assert result.displacement == pytest.approx(1) and result.displacement_error == np.inf


@pytest.mark.parametrize("held", [None, 0.9])
def test_estimates_and_errors_match_scipy(held):
    speeds = np.log((Z - 1) / 0.05) + 5 * (Z - 1) / 90 + np.random.default_rng(1).normal(0, 0.02, 5)

    def law(z, friction, z0, plane=held):
        return friction / 0.4 * (np.log((z - plane) / z0) + 5 * (z - plane) / 90)

    best, covariance = curve_fit(law, Z, speeds, [0.4, 0.05, 1][: 2 if held else 3])
    result = fit(Z, speeds, obukhov_length=90, displacement=held)
    np.testing.assert_allclose(parameters(result)[: best.size], best, rtol=1e-5)
    errors = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose(parameters(result, "_error")[: best.size], errors, rtol=1e-3)


def test_noisy_fits_reach_the_least_squares():
    speeds = np.log((Z - 1) / 0.05) + np.random.default_rng(2).normal(0, 0.3, (300, 5))
    free = fit(Z, speeds).residual
    scan = np.fmin.reduce([fit(Z, speeds, displacement=d).residual for d in np.arange(0, 2, 0.05)])
    assert np.isfinite(free).sum() > 250 and not (free > scan + 1e-12).any()


def test_a_record_flags_what_one_profile_refuses():
    cases = {
        "speed falls with height": ([5, 4.9, 4.8, 4.7, 4.6], "falls"),
        "too few heights": ([3, np.nan, np.nan, np.nan, 5], "too few"),
        "bad value": ([3, 4, -999, 6, 7], "negative"),
        "too little shear": ([0, 0, 0, 0, 0], "hardly"),
    }
    result = fit(Z, [np.log(Z / 0.1), *(speeds for speeds, _ in cases.values())])
    assert result.flag.tolist() == ["ok", *cases]
    assert np.isnan(parameters(result)[:, 1:]).all() and result.speed([10, 20]).shape == (5, 2)
    for speeds, cause in [*cases.values(), ([3, 6, 9, 7, 7], "falls"), ([5] * 5, "hardly")]:
        with pytest.raises(InputError, match=cause):
            fit(Z, speeds)


@pytest.mark.parametrize(
    ("heights", "speeds", "options", "cause"),
    [
        ([2, 4], [3, 4], {}, "too few"),
        ([2], [3], {"displacement": 0}, "too few"),
        ([2, 4, 4], [3, 4, 5], {}, "repeat"),
        ([0, 4, 8], [3, 4, 5], {}, "positive"),
        ([2, 4, 8], [3, 4], {}, "shapes"),
        ([2, 4, 8], [3, 4, 5], {"displacement": 2}, "lowest height"),
        ([2, 4, 8], [3, 4, 5], {"obukhov_length": 0}, "cannot be 0"),
        ([2, 4, 8], [3, 4, 5], {"obukhov_length": [10, 20]}, "each profile"),
    ],
)
def test_bad_input(heights, speeds, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(heights, speeds, **options)
