"""Both terrain models against measurements at Askervein, Bolund and Big Butte."""

import warnings

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import orowind as ow

from .markdown import table

COLOURS = {"LINCOM": "C0", "LINCOM, full variant": "C2", "NUATMOS": "C1"}


def report(data, pictures):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ow.ValidityWarning)
        return "\n\n".join(site(data, pictures) for site in (askervein, bolund, big_butte))


def each_model(terrain, wind, for_nuatmos=None):
    return {
        "LINCOM": ow.lincom.solve(terrain, wind),
        "LINCOM, full variant": ow.lincom.solve(terrain, wind, variant="full"),
        "NUATMOS": ow.nuatmos.solve(for_nuatmos or terrain, wind),
    }


def askervein(data, pictures):
    masts = pd.read_csv(data / "askervein/TU03B_lines.csv")
    hilltop = pd.read_csv(data / "askervein/TU03B_hilltop.csv")
    fine, coarse = (ow.read_terrain(data / "askervein/dem_10m.tif", resolution=d) for d in (20, 30))
    fields = each_model(fine, ow.Inflow(8.9, 210, north="grid"), coarse)
    measured, lee = masts.fractional_speedup + 1, masts.name == "ANE40"
    figure = Figure(figsize=(11, 3.4), dpi=90, layout="constrained")
    panels, rows = figure.subplots(1, 4), []
    for name, field in fields.items():
        found = field.sample(masts.x, masts.y, 10).speedup
        figures = (
            np.abs(found - measured).mean(),
            field.sample(75383, 823737, 10).speedup,
            found[lee].item(),
        )
        rows.append([name, f"{field.terrain.spacing[0]:g} m", *(f"{v:.3f}" for v in figures)])
        for ax, (_, line) in zip(panels, masts.assign(found=found).groupby("line"), strict=False):
            line = line.sort_values("distance")
            ax.plot(line.distance, line.found, color=COLOURS[name], label=name)
        heights = np.geomspace(2, 40, 8)
        panels[3].plot(field.sample(75383, 823737, heights).speedup, heights, color=COLOURS[name])
    for ax, (letter, line) in zip(panels, masts.groupby("line"), strict=False):
        ax.plot(line.distance, line.fractional_speedup + 1, "ko", ms=4, label="measured")
        ax.set(title=f"Line {letter}, 10 m up", xlabel="Distance (m)", ylim=(0.2, 2))
    panels[0].set_ylabel("Speed-up")
    panels[2].legend(fontsize="small")
    panels[3].plot(hilltop.fractional_speedup + 1, hilltop.z_agl, "ko", ms=4)
    panels[3].set(title="Hilltop", xlabel="Speed-up", ylabel="Height (m)")
    figure.savefig(pictures / "askervein.png")
    rows.append(["WindNinja", "50 m", "0.233", "1.40", ""])
    rows.append(["measured", "", "", "1.88", f"{measured[lee].item():.2f}"])
    return f"""## Askervein: a gentle hill

Run TU03-B: 8.9 m/s from 210° over a hill 116 m high, measured 10 m up at {len(masts)} masts. The
reference sensors disagree by 0.05 in speed-up, so smaller differences mean nothing.

{table(["model", "cells", "mean absolute error", "hilltop", "lee mast ANE40"], rows)}

LINCOM has the hilltop. NUATMOS gives only two thirds of its gain, since a mass-consistent model
knows nothing of shear's effect on a crest. **No model has the lee wake**: at ANE40 each gives about
twice the measured wind or more.

![Speed-up along three lines and above the hilltop](pictures/askervein.png)"""


def bolund(data, pictures):
    sonics = pd.read_csv(data / "bolund/270.csv")
    terrain = ow.read_terrain(
        data / "bolund/dem_1m.tif", roughness=data / "bolund/roughness_1m.tif"
    )
    wind = ow.Inflow(sonics.ref_speed[0], 270, sonics.z_agl[0], roughness=3e-4, north="grid")
    lee = sonics.name.str.startswith("M8")
    figure = Figure(figsize=(11, 3.2), dpi=90, layout="constrained")
    ax, rows, order = figure.add_subplot(), [], np.arange(len(sonics))
    found = {"no model": sonics.ref_speed}
    for name, field in each_model(terrain, wind).items():
        found[name] = field.sample(sonics.x, sonics.y, sonics.z_agl).speed
        ax.plot(order, found[name] / sonics.ref_speed, "_", ms=14, mew=2, color=COLOURS[name])
        ax.plot([], color=COLOURS[name], label=name)
    for name, speed in found.items():
        error = (speed - sonics.horizontal_speed) / sonics.ref_speed
        parts = error, error[sonics.z_agl > 4], error[sonics.z_agl <= 4], error[lee]
        rows.append([name, *(f"{part.abs().mean():.2f}" for part in parts)])
    ax.plot(order, sonics.horizontal_speed / sonics.ref_speed, "ko", ms=4, label="measured")
    ax.set_xticks(order, sonics.name.str[:-1], rotation=90)
    ax.set_ylabel("Speed ÷ upwind speed")
    ax.legend(fontsize="small", ncols=2)
    figure.savefig(pictures / "bolund.png")
    return f"""## Bolund: a cliff

Wind from 270° off the water meets a 12 m cliff, and separates at its edge and in the lee. The grid
is 1 m, with the roughness map. These are mean absolute speed-up errors at {len(sonics)} sonics.
"No model" is the upwind wind everywhere.

{table(["model", "all", "above 4 m", "below 4 m", "lee mast M8"], rows)}

**Neither model should be trusted here**, and LINCOM warns of it. The ten best entries in the Bolund
blind test had mean errors of 0.13 to 0.17. Behind the cliff's edge (M2, at 1 and 2 m) the measured
wind has collapsed where every model keeps it at full strength.

![Each sonic at Bolund](pictures/bolund.png)"""


def big_butte(data, pictures):
    hour = pd.read_csv(data / "big_butte/2010-07-18T23.csv")
    terrain = ow.read_terrain(data / "big_butte/dem_30m.tif", roughness=0.01)
    coarse = ow.read_terrain(data / "big_butte/dem_30m.tif", roughness=0.01, resolution=87)
    wind = ow.Inflow(8.3, 222, 3)
    fields = each_model(terrain, wind) | {"NUATMOS, 87 m": ow.nuatmos.solve(coarse, wind)}
    found = {name: field.sample(hour.x, hour.y, 3) for name, field in fields.items()}
    turned = np.abs((hour.direction - 222 + 180) % 360 - 180) > 90
    rows = []
    for name, speed in ({"no model": 8.3} | {k: at.speed for k, at in found.items()}).items():
        error = speed - hour.speed
        figures = np.sqrt(np.mean(error**2)), error.mean(), error[turned].mean()
        rows.append([name, f"{figures[0]:.2f}", *(f"{value:+.2f}" for value in figures[1:])])
    rows.append(["WindNinja, 87 m, 39 stations", "3.15", "+0.11", ""])
    figure = ow.plot.wind_map(fields["NUATMOS"], height=3, flow=None)
    ax, style = figure.axes[0], {"scale": 170, "width": 0.004}
    angle = np.radians(hour.direction)
    ax.quiver(hour.x, hour.y, found["NUATMOS"].u, found["NUATMOS"].v, label="NUATMOS", **style)
    measured = -hour.speed * np.sin(angle), -hour.speed * np.cos(angle)
    ax.quiver(hour.x, hour.y, *measured, color="m", label="measured", **style)
    ax.set(xlim=(332_500, 340_000), ylim=(4_804_500, 4_810_800))
    ax.artists[0].remove()  # the scale bar was sized for the whole map
    ax.legend(loc="upper right")
    figure.savefig(pictures / "big-butte.png", dpi=75)
    return f"""## Big Butte: a steep mountain

At 23:00 UTC on 18 July 2010 the upwind station read 8.3 m/s from 222°. That is the inflow, over
roughness 0.01 m, on 30 m cells. These are errors of speed in m/s, 3 m up at {len(hour)} stations.

{table(["model", "RMS", "bias", f"bias at the {turned.sum()} reversed stations"], rows)}

LINCOM's default is worse than no model, and it warns of that. NUATMOS does worse than WindNinja in
this hour: it speeds the wind up more on ridges, many of which lie in the wake. **At {turned.sum()}
stations the measured wind blows against the inflow, which neither model can do.**

![Measured and modelled winds on Big Butte](pictures/big-butte.png)"""
