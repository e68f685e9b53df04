import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad

import orowind as ow
from orowind import InputError, profiles


@pytest.mark.parametrize("law", ["businger_dyer", "keyps"])
@pytest.mark.parametrize("zeta", [-20, -1, -0.05, 0, 0.3])
def test_the_correction_integrates_the_shear(law, zeta):
    area = quad(lambda s: (1 - profiles.dimensionless_shear(s, law=law)) / s, 0, zeta or 1e-14)[0]
    assert profiles.stability_correction(zeta, law=law) == pytest.approx(area, abs=1e-9)


def test_shear_laws():
    assert profiles.dimensionless_shear([-15 / 16, 0, 0.2]).tolist() == [0.5, 1, 2]
    zeta = -np.geomspace(1e-6, 1e6, 200)
    shear = profiles.dimensionless_shear(zeta, law="keyps")
    np.testing.assert_allclose(shear**4 - 16 * zeta * shear**3, 1, rtol=1e-13)


def test_log_law_and_drag():
    ground = {"roughness": 0.1, "displacement": 2}
    speeds = profiles.log_law([0, 2.05, 12], friction_velocity=0.4, **ground)
    np.testing.assert_allclose(speeds, [0, 0, np.log(100)])
    stable = profiles.log_law(12, friction_velocity=0.4, obukhov_length=[50, np.inf], **ground)
    np.testing.assert_allclose(stable, np.log(100) + np.array([1, 0]))
    assert profiles.drag_coefficient(12, **ground) == pytest.approx((0.4 / np.log(100)) ** 2)


@pytest.mark.parametrize("length", [-30, None, 80])
def test_inflow_uses_these_laws(length):
    terrain = ow.Terrain(np.zeros((8, 8)), spacing=100, roughness=0.05)
    wind = ow.Inflow(speed=8, direction=270, height=10, obukhov_length=length)
    field = ow.nuatmos.solve(terrain, wind, heights=[2, 10, 60])
    law = profiles.log_law([2, 10, 60], friction_velocity=1, roughness=0.05, obukhov_length=length)
    np.testing.assert_allclose(field.speed[:, 4, 4], 8 * law / law[1], rtol=1e-6)


def test_stability_measures():
    length = profiles.obukhov_length(friction_velocity=0.4, heat_flux=[0.1, 0], temperature=294.3)
    np.testing.assert_allclose(length, [-48, np.inf])
    number = profiles.richardson_number(shear=0.1, temperature_gradient=0.03, temperature=294.3)
    assert number == pytest.approx(0.1)


def test_roughness_and_turbulence():
    assert profiles.lettau_roughness(0.55, frontal_area=20, lot_area=40) == pytest.approx(0.1375)
    assert profiles.crop_roughness(2) == pytest.approx(0.3)
    assert profiles.turbulence(2) == pytest.approx((5.2, 4, 1.9))
    assert profiles.stress_energy_ratio() == pytest.approx(0.17, abs=0.005)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: profiles.log_law(10, friction_velocity=0.4, roughness=0), "roughness"),
        (lambda: profiles.log_law(-1, friction_velocity=0.4, roughness=1), "height"),
        (lambda: profiles.drag_coefficient(10, roughness=1, obukhov_length=0), "obukhov"),
        (lambda: profiles.drag_coefficient(0.5, roughness=1), "above"),
        (lambda: profiles.stability_correction(-1, law="dyer"), "keyps"),
        (lambda: profiles.obukhov_length(friction_velocity=1, heat_flux=1, temperature=20), "kelv"),
        (lambda: profiles.richardson_number(shear=0, temperature_gradient=0, temperature=290), "0"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_the_laws_load_without_scipy():
    code = "import sys, orowind.profiles.laws; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
