import numpy as np
import pytest

from orowind import InputError, InputWarning
from orowind.io import read_mast

TOA5 = """"TOA5","Hill","CR1000","1031","CR1000.Std.32","CPU:mast.CR1","4062","Ten"
"TIMESTAMP","RECORD","WS_10m_S_WVT","WD_10m_D1_WVT","WS_40m","WS_40m_Max","WS_40m_2","AirT_2m"
"TS","RN","meters/second","Deg","km/h","km/h","km/h","Deg C"
"","","WVc","WVc","Avg","Max","Std","Avg"
"2020-03-04 10:00:00",0,5,270,21.6,40,2,3.5
"2020-03-04 10:10:00.5",1,"NAN",271,25.2,41,2,3.5
"""
WINDOGRAPHER = """Created 10-05-2019 14:36 by Windographer 4.1.14

Elevation = 120 ft
Calm threshold = 0 m/s
Time zone: UTC+01:00

Time stamps indicate the beginning of the time step.

Date/Time\tSpeed 40 m A [m/s]\tSpeed 40 m B [m/s]\tSpeed 40 m A SD [m/s]\tSpeed 10 m [m/s]\tT [°C]
2020-03-04 11:00\t5.5\t6.5\t1\t5\t3
2020-03-04 11:10\t9999\t7\t1\t\t3
"""


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        (tmp_path / "mast.csv").write_text(content, encoding="utf-8")
        return read_mast(tmp_path / "mast.csv", **options)

    return call


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        TOA5,
        WINDOGRAPHER,
        "time,z,u\n2020-03-04 10:00,40,6\n2020-03-04 10:00,10,5\n2020-03-04 10:10,40,7\n",
        "time,10,40\n2020-03-04 10:00,5,6\n2020-03-04 10:10,,7\n",
        ",10 m,,40 m,\ntime,speed,dir,speed,dir\n2020-03-04 10:00,5,9,6,9\n2020-03-04 10:10,,,7,9",
        ",Speed (km/h),,Direction\ntime,10 m,40 m,10 m\n"
        "2020-03-04 10:00,18,21.6,9\n2020-03-04 10:10,,25.2,9\n",
        "date;time;ws10;ws40\n-;-;-;-\n43894;10:00;5,0;6,0\n43894;10:10;-999;7,0\n",
    ],
    ids=range(7),
)
def test_records_read_alike(read, content):
    mast = read(content)
    assert mast.height.tolist() == [10, 40]
    np.testing.assert_allclose(mast.speed, [[5, 6], [np.nan, 7]])
    assert mast.time.astype(str).tolist() == ["2020-03-04T10:00:00", "2020-03-04T10:10:00"]


@pytest.mark.parametrize(
    ("heading", "height", "speed"),
    [
        ("Spd80mN", 80, 9),
        ("SPD80MS", 80, 9),
        ("WS_2.5m_Avg", 2.5, 9),
        ("ws2p5m", 2.5, 9),
        ("WS1_80m", 80, 9),
        ("u_50cm", 0.5, 9),
        ("U80", 80, 9),
        ("Ch1_Anem_80.00m_N_Avg_m/s", 80, 9),
        ("Wind speed at 100 ft (mph)", 30.48, 9 * 0.44704),
        ("speed (80 m)", 80, 9),
        ("speed (80 m) [km/h]", 80, 2.5),
        ("speed (80 m; km/h)", 80, 2.5),
        ("speed_80m_kmh", 80, 2.5),
        ("speed_kmh_80m", 80, 2.5),
        ("ws_80_mph", 80, 9 * 0.44704),
        ("WS_80m_knots_Avg", 80, 9 * 1852 / 3600),
        ("speed 80 m (m s-1)", 80, 9),
        ("speed 80 m (km h⁻¹)", 80, 2.5),
        ("100 ft", 30.48, 9),
    ],
)
def test_headings(read, heading, height, speed):
    mast = read(f'speed_200m,"{heading}"\n12,9\n')
    np.testing.assert_allclose([mast.height[0], mast.speed[0, 0]], [height, speed])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "heading", ["Spd80mNStd", "spd80mmax", "WindDir80m", "TI 80m", "T2m", "RH2m", "Wind gust 80m"]
)
def test_other_quantities_are_not_speeds(read, heading):
    assert read(f"ws10m,ws40m,{heading}\n5,6,9\n").height.tolist() == [10, 40]


@pytest.mark.parametrize("heading", ["WS_2_5m", "WS_Avg(3)", "speed_80m_furlongs", "WS_1_1_1"])
def test_doubtful_speed_columns_are_left_out_aloud(read, heading):
    with pytest.warns(InputWarning, match="left out"):
        assert read(f"ws10m,ws40m,{heading}\n5,6,9\n").height.tolist() == [10, 40]


def test_columns_can_be_named(read):
    content = "WS_mph_Avg(1),WS_mph_Avg(2)\n10,20\n"
    with pytest.raises(InputError, match="--column"):
        read(content)
    mast = read(content, columns={"WS_mph_Avg(2)": 30, "ws_mph_avg(1)": 3})
    np.testing.assert_allclose([mast.height, mast.speed[0]], [[3, 30], [4.4704, 8.9408]])
    with pytest.raises(InputError, match="no columns named 'top'"):
        read(content, columns={"top": 30})


@pytest.mark.parametrize(
    "content",
    [
        "1, 2.5\n2, 3.5\n",
        '"1","2.5"\n"2","3.5"\n',
        '"Height\n(m)","Speed\n(m/s)"\n1,2.5\n2,3.5\n',
        "height,speed\n-,-\n2,3.5\n1,2.5\n",
        "speed_1m,speed_2m\n2.5,3.5\n",
    ],
)
def test_single_profiles(read, content):
    mast = read(content)
    assert (mast.height.tolist(), mast.speed.tolist()) == ([1, 2], [[2.5, 3.5]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("height,speed\n10,5\n10,6\n", "line 3.*repeats"),
        ("height,speed\n0,0\n10,6\n", "line 2.*not above"),
        ("1,inf\n2,3\n4,5\n", "line 1: 'inf'"),
        ("1,about 2\n2,3\n4,5\n", "line 1: 'about 2'"),
        ("WS_1,WS_2,WS_3\n4,5,6\n", "count sensors"),
        ("Heights in feet\nws30,ws100\n4,5\n", "not metres"),
        ("ws10m (Bft),ws40m (Bft)\n4,5\n", "unknown speed unit"),
        (TOA5[:-12], "line 6.*cut short"),
    ],
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_doubtful_dates_stay_as_written(read):
    content = "time,ws10m,ws40m\n01/02/2024 10:00,5,6\n"
    with pytest.warns(InputWarning, match="day or the month"):
        mast = read(content)
    assert mast.time is None and mast.label == ("01/02/2024 10:00",)
    assert read(content, day_first=True, timezone="+01:00").label == ("2024-02-01T09:00:00Z",)


def test_public_exports_agree(data):
    logger, export = (
        read_mast(data / "formats" / name, day_first=True)
        for name in ("campbell_scientific_demo_data1.csv", "windographer_demo_data1.txt")
    )
    assert logger.height.tolist() == [40, 60, 80] and logger.speed.shape == (188, 3)
    assert logger.speed[0, 2] == pytest.approx((8.37 + 7.911) / 2)
    np.testing.assert_array_equal(logger.speed, export.speed)
    assert logger.label == export.label
