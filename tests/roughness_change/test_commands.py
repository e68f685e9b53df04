import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orowind import InputError, __version__, plot
from orowind.roughness_change import MODELS

CHIN = "height,speed\n1,2.48\n2,3.48\n4,4.48\n8,5.36\n"
STEP = ("fetch", "--z0-upwind", 0.12, "--z0-downwind", 0.01)


def rows(name):
    lines = Path(name).read_text().splitlines()
    assert lines[0] == f"# software: orowind {__version__}" and lines[1].startswith("# model")
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def test_fetch_compares_every_model(cli):
    run = cli(*STEP, "--fetch", 100, "-o", "step.csv", "--plot", "step.png")
    assert run.status == 0 and not run.err
    table = {row["model"]: row for row in rows("step.csv")}
    assert tuple(table) == MODELS and all(model in run.out for model in MODELS)
    assert float(table["glushko"]["friction ratio"]) == pytest.approx(0.660, abs=0.005)
    assert b"z0_upwind (m): 0.12" in Path("step.png").read_bytes()


def test_fetch_along_a_transect_in_metres_per_second(cli):
    more = ("--z0-downwind", 0.12, "--edge", 5, "--fetch", 3000, "--model", "glushko")
    assert cli(*STEP, *more, "--speed", 8, "--height", 10, "-o", "t.csv").status == 0
    assert float(rows("t.csv")[0]["speed at 10 m (m/s)"]) == pytest.approx(8, abs=0.01)


def test_fetch_behind_a_forest_has_no_ratio_inside_it(cli):
    run = cli(*STEP, "--displacement-upwind", 3, "-o", "f.csv")
    assert run.status == 0 and rows("f.csv")[0]["speed at 2 m / upwind"] == ""


def test_fit_one_profile(cli):
    Path("mast.csv").write_text(CHIN)
    run = cli("fit", "mast.csv", "-o", "fit.csv", "--plot", "fit.svg")
    assert run.status == 0 and not run.err and "0.513" in run.out
    assert float(rows("fit.csv")[0]["displacement (m)"]) == pytest.approx(0.184, abs=1e-3)
    assert "input: mast.csv" in Path("fit.svg").read_text()


def test_fit_a_record_flags_rows_and_guards_labels(cli):
    Path("mast.csv").write_text("time,ws10m,ws40m\n=1+1,5,6\nb,5,\nc,6.1,5.9\nd,5,7\n")
    run = cli("fit", "mast.csv", "-o", "fit.csv")
    table = rows("fit.csv")
    assert run.status == 0 and table[0]["time"] == "'=1+1" and table[1]["roughness (m)"] == ""
    assert [row["flag"] for row in table] == [
        "ok",
        "too few heights",
        "speed falls with height",
        "ok",
    ]
    assert float(table[0]["friction_velocity (m/s)"]) == pytest.approx(0.4 / np.log(4), rel=1e-5)


def test_fit_holds_a_displacement_that_the_data_cannot_fix(cli):
    Path("mast.csv").write_text("height,speed\n1,2.12\n2,2.84\n4,3.62\n8,4.37\n")
    run = cli("fit", "mast.csv")
    assert "cannot fix the displacement" in run.err and "d held at 0 m" in run.out


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", (), "empty"),
        (CHIN + "16", (), "cut short"),
        ("II*\0\0\0", (), "TIFF"),
        ("height,speed\n1,5\n2,4\n4,3\n", (), "falls with height"),
        ("height,speed\n1,5\n", (), "2 or more"),
        (CHIN, ("--displacement", "tall"), "--displacement"),
        (CHIN, ("--column", "speed"), "NAME=METRES"),
        (CHIN, ("--plot", "absent/fit.png"), "does not exist"),
        (CHIN, ("--plot", "fit.xyz"), "must end in"),
        (CHIN, ("-o", "mast.csv"), "is an input"),
    ],
)
def test_fit_fails_in_one_line_and_writes_nothing(cli, content, options, cause):
    Path("mast.csv").write_text(content)
    run = cli("fit", "mast.csv", "-o", "fit.csv", *options)
    assert run.status == 1 and cause in run.err and run.err.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["mast.csv"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [(("--fetch", -5), "fetch"), (("--z0-downwind", 1), "--edge"), (("--height", 0), "--height")],
)
def test_fetch_fails_in_one_line(cli, options, cause):
    run = cli(*STEP, *options)
    assert run.status == 1 and cause in run.err and run.err.count("\n") == 1


def test_plots_refuse_the_wrong_thing():
    with pytest.raises(InputError):
        plot.fetch_comparison([])


@pytest.mark.parametrize(("extra", "expected"), [((), 1), (("--speed", 8), 8)])
def test_with_no_change_every_model_keeps_the_upwind_wind(cli, extra, expected):
    same = "--z0-upwind 1 --z0-downwind 1 --fetch 500 --height 10 -o same.csv"
    assert cli("fetch", *same.split(), *extra).status == 0
    speeds = pd.read_csv("same.csv", comment="#").iloc[:, -1]
    assert speeds.tolist() == pytest.approx([expected] * 9, rel=1e-4)
