"""NUATMOS against exact potential flows."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

import orowind as ow
from orowind import exact

from .markdown import table

WEST = ow.Inflow.uniform(1, 270)


def report(data, pictures):
    return f"""## NUATMOS: exact flows

With a uniform inflow and α = 1 the model's answer is potential flow. These are speeds on the
ground at the summit, with 50 m cells in a 6 km box; the half-cylinder's box is 12 × 20 km.

{table(["body", "NUATMOS", "reference", "difference"], summits())}

The polynomial hill has no exact solution. Its reference is the model of Ross, Smith, Manins and Fox
(1988); the towing tank gave 1.27.

The smooth hill z √(1 − a³/r³) = c, with a = 500 m and c = 300 m, is made of a sphere's streamlines,
so its flow is known everywhere. These are the largest errors within 1 km of the crest and 300 m of
the ground.

{table(["cells", "levels", "u", "v", "w"], smooth_hill(pictures))}

![Speed over the smooth hill](pictures/smooth-hill.png)"""


def summits():
    cases = [("hemisphere, radius 500 m", partial(exact.hemisphere, radius=500), 1.5)]
    for length, width in ((300, 900), (1200, 300)):
        axes = {"length": length, "width": width, "height": 300}
        name = f"ellipsoid, semi-axes {length} × {width} × 300 m"
        cases.append((name, partial(exact.ellipsoid, **axes), exact.ellipsoid_speedup(**axes)))
    cases.append(("half-cylinder, radius 500 m", partial(exact.half_cylinder, radius=500), 2))
    cases.append(("polynomial hill, 500 m high", partial(exact.polynomial_hill, height=500), 1.33))
    for name, hill, expected in cases:
        box = ((12_000, 20_000), (50, 1000)) if "cylinder" in name else (6000, 50)
        terrain = exact.terrain_of(hill, size=box[0], spacing=box[1])
        speed = ow.nuatmos.solve(terrain, WEST).sample(0, 0, 0).speed
        yield name, f"{speed:.3f}", f"{expected:.3f}", f"{speed / expected - 1:+.1%}"


def smooth_hill(pictures):
    hill = partial(exact.stream_surface_hill, radius=500, level=300)
    figure = Figure(figsize=(6.5, 3.2), dpi=100, layout="constrained")
    ax, rows = figure.add_subplot(), []
    for spacing, levels, marker in ((100, 16, "o"), (50, 31, ".")):
        terrain = exact.terrain_of(hill, size=6000, spacing=spacing)
        field = ow.nuatmos.solve(terrain, WEST, levels=levels, top=2700)
        x = terrain.x[np.abs(terrain.x) <= 1000]
        y, height = x[:, np.newaxis], np.linspace(0, 300, 31).reshape(-1, 1, 1)
        wind = field.sample(x, y, height)
        truth = exact.sphere_flow(x, y, terrain.elevation_at(x, y) + height, radius=500)
        errors = np.abs(np.subtract([wind.u, wind.v, wind.w], truth)).max(axis=(1, 2, 3))
        rows.append([f"{spacing} m", levels, *(f"{error:.4f}" for error in errors)])
        ax.plot(x, wind.u[0, x.size // 2], marker, fillstyle="none", label=f"{spacing} m cells")
    ax.plot(x, truth[0][0, x.size // 2], "k", linewidth=0.8, label="exact")
    ax.set(xlabel="x (m)", ylabel="u on the ground ÷ inflow")
    ax.legend()
    figure.savefig(pictures / "smooth-hill.png")
    return rows
