"""`orowind section`, its reader and its pictures."""

from pathlib import Path

import numpy as np
import pytest

import orowind as ow

BANK = "distance,elevation\n0,100\n12,106\n22,106\n34,100\n"
QUICK = ("--shape", 121, 41)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "p.csv").write_text(text, encoding=encoding)
    return np.array(ow.io.read_section(tmp_path / "p.csv"))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,y\n-999,1.5\n0,2\n0,4\n", "utf-8"),
        ("-999 1.5\n0 2\n0 4\n", "utf-8"),
        ("Survey\n\nLevel (m ASL);Chainage (m)\n1,5;-999\n2;0\n4;0\n", "utf-16"),
        ("x,y,z,distance (km)\n5,7,1.5,-0.999\n6,8,2,0\n6,8,4,0\n", "utf-8-sig"),
        ("x,y,z\n-999,0,1.5\n0,0,2\n0,0,4\n", "utf-8"),
    ],
)
def test_ordinary_tables_give_the_same_ground(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == pytest.approx(np.array([[-999, 0, 0], [1.5, 2, 4]]))


def test_feet_become_metres(tmp_path):
    profile = read(tmp_path, "dist_ft,elev_ft\n0,10\n100,20\n")
    assert profile == pytest.approx(np.array([[0, 30.48], [3.048, 6.096]]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,z\n0,1\n5,2\n3,1\n", "line 4.*increasing"),
        ("x,z\n0,1\n5,-9999\n9,1\n", "line 3.*missing"),
        ("x,z\n0,1\n5,9999\n9,1\n", "line 3.*outside"),
        ("x,y,z\n0,0,1\n3,4,2\n", "map coordinates"),
        ("distance,elevation (ft)\n0,1\n3,4\n", "has no unit"),
        ("x,z\n0,1\n", "two or more"),
        ("x,speed\n0,1\n2,3\n", "no elevation column"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(ow.InputError, match=message):
        read(tmp_path, text)


def test_a_profile_gives_a_table_and_a_picture_that_record_their_origin(cli):
    Path("bank.csv").write_text(BANK)
    run = cli(
        "section", "bank.csv", *QUICK, "--at", 17, "--height", 3, "-o", "o.csv", "--plot", "o.png"
    )
    assert (run.status, run.err) == (0, "")
    assert "Bubbles: x = 2" in run.out
    *notes, heading, row = Path("o.csv").read_text().splitlines()
    assert heading == "x (m),height (m),u (m/s),v (m/s),speedup"
    x, height, u, _, speedup = map(float, row.split(","))
    assert (x, height) == (17, 3)
    assert u > 5
    assert speedup > 1.5
    for fact in (ow.__version__, "hill2d", "bank.csv", "10 m/s at 10 m"):
        assert fact in " ".join(notes)
        assert fact.encode() in Path("o.png").read_bytes()


@pytest.mark.filterwarnings("ignore:even over level ground")
def test_a_dem_is_cut_along_the_wind(cli):
    x = np.arange(-600, 601, 20)
    row = " ".join(f"{z:.3f}" for z in 100 * np.exp(-((x / 120) ** 2)))
    header = f"ncols {x.size}\nnrows 9\nxllcorner 0\nyllcorner 0\ncellsize 20\n"
    Path("ridge.asc").write_text(header + f"{row}\n" * 9)
    run = cli("section", "ridge.asc", "--direction", 90, *QUICK, "-o", "o.csv")
    assert run.status == 0
    assert 0 < float(run.out.split("Bubbles: x = ")[1].split()[0]) < 150
    assert "wind from 90 degrees (grid north)" in Path("o.csv").read_text()
    assert "give --direction" in cli("section", "ridge.asc").err


@pytest.mark.parametrize(
    ("content", "arguments"),
    [
        (b"", ()),
        (BANK[:-4].encode(), ()),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), ()),
        (BANK.encode(), ("-o", "missing/o.csv")),
        (BANK.encode(), ("-o", "bank.csv")),
        (BANK.encode(), ("-o", "o.nc")),
        (BANK.encode(), ("--plot", "o.doc")),
        (BANK.encode(), ("--direction", 270)),
        (BANK.encode(), ("--top", 103)),
        (BANK.encode(), ("--at", 1e6)),
        (BANK.encode(), ("--reynolds", 10, "--viscosity", 1)),
    ],
)
def test_a_mistake_ends_in_one_line_and_leaves_nothing(cli, content, arguments):
    Path("bank.csv").write_bytes(content)
    run = cli("section", "bank.csv", *QUICK, "-o", "o.csv", *arguments)
    assert run.status == 1
    assert run.err.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["bank.csv"]
    assert Path("bank.csv").read_bytes() == content


def test_level_ground_can_be_drawn_into_given_axes():
    from matplotlib.figure import Figure

    flow = ow.hill2d.solve([0, 1], [0, 0], top=1, reynolds=1, inflow=lambda h: h, shape=(9, 9))
    ax = Figure().add_subplot()
    assert ow.plot.hill_flow(flow, ax=ax) is ax.figure
    assert ax.get_title() == "No separation"


def test_the_chart_joins_the_onsets_that_were_found():
    (ax,) = ow.plot.separation_chart([2, 0.2, 1, 9], [150, 0, 60, np.inf]).axes
    assert ax.lines[0].get_xydata().tolist() == [[1, 60], [2, 150]]
    with pytest.raises(ow.InputError, match="one onset"):
        ow.plot.separation_chart([1, 2], [50])
