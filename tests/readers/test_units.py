import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import InputError
from engine.radio.channels import CHANNEL_PLANS, channel_mhz
from engine.text.coordinates import parse_degrees, parse_place
from engine.text.numerals import parse_number
from engine.text.units import parse_power_w, parse_share

LAT = -(22 + 42 / 60 + 57.3 / 3600)
LON = -(43 + 33 / 60 + 18 / 3600)


@pytest.mark.parametrize(
    ("text", "watts"),
    [
        ("10W", 10),
        (" 10 w EIRP", 10),
        ("1 kW ERP", 1640.59),
        ("1kWERP", 1640.59),
        ("0,5 KW (e.r.p.)", 820.295),
        ("1.500 kW", 1500),
        ("40dBm", 10),
        ("−3 dBW", 0.501187),
        ("10,125 dB(W)", 10.292),
        ("0 dBk", 1000),
        ("500 mW", 0.5),
        ("1 MW", 1e6),
        ("1e3W", 1000),
    ],
)
def test_power(text, watts):
    assert parse_power_w(text) == pytest.approx(watts, rel=1e-5)


@pytest.mark.parametrize(
    "text", ["10", "10 ERP", "W", "", "10 dB", "nanW", "10 W TPO", "1 W kW", "1 W ERP EIRP"]
)
def test_power_needs_one_known_unit(text):
    with pytest.raises(InputError, match="with its unit"):
        parse_power_w(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("0W", "above zero"), ("-1 kW", "above zero"), ("1,500 W", r"1\.5 or 1500"), ("1e999W", "not a number")],
)
def test_unusable_power(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_power_w(text)


@pytest.mark.parametrize(
    ("text", "share"),
    [("95%", 0.95), ("0.95", 0.95), ("95", 0.95), ("99,5 %", 0.995), ("1", 1), ("1%", 0.01)],
)
def test_share(text, share):
    assert parse_share(text) == pytest.approx(share)


@pytest.mark.parametrize("text", ["0", "101%", "-5%", "most", "nan", "95 W"])
def test_unusable_share(text):
    with pytest.raises(InputError, match="not a share"):
        parse_share(text)


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("1.234", ".", 1.234),
        ("1.234", ",", 1234),
        ("1,234", ".", 1234),
        ("0,234", None, 0.234),
        ("1234,567", None, 1234.567),
        ("1.234,5", None, 1234.5),
        ("1,234,567", None, 1234567),
        ("1 234,5", None, 1234.5),
        ("1'234.5", None, 1234.5),
        ("1,5E+03", None, 1500),
    ],
)
def test_number(text, mark, value):
    assert parse_number(text, mark) == value


@pytest.mark.parametrize(
    "text",
    [
        "22°42'57.3\"S",
        "22º 42’ 57,3” S",
        "22°42′57.3″ s",
        "S 22°42'57.3''",
        "-22°42'57.3\"",
        "−22 42 57.3",
        "22:42:57.3S",
        "22-42-57.3 S",
        "22d42m57.3sS",
        "-22d42m57.3s",
        "22°42.955'S",
        "22 42,955 Sul",
        "22°42'57\"3 S",
        "22° S 42' 57,3\"",
        "22S425730",
        "224257.3S",
        "22.7159167°S",
        "-22.7159167 S",
        "\u200e-22,7159167",
    ],
)
def test_latitude(text):
    assert parse_degrees(text, "lat") == pytest.approx(LAT, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "axis", "degrees"),
    [
        ("43°33'18\"O", "lon", LON),
        ("43o33'18\"O", "lon", LON),
        ("43.555O", "lon", LON),
        ("W043 33 18", "lon", LON),
        ("43°33'18\"L", "lon", -LON),
        ("43.555E", "lon", -LON),
        ("-0°30'", "lat", -0.5),
        ("22d30m00s", "lat", 22.5),
        ("-5e-05", "lat", -0.00005),
        ("-2,27E+01", "lat", -22.7),
    ],
)
def test_hemispheres_and_signs(text, axis, degrees):
    assert parse_degrees(text, axis) == pytest.approx(degrees)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("22°61'S", "under 60"),
        ("22°10'75\"S", "under 60"),
        ("22.5°30'", "last part"),
        ("-22.7 N", "contradicts"),
        ("43°33'W", "swapped"),
        ("-22.715.917", "not a coordinate"),
        ("2024-05-22 00:00:00", "not a coordinate"),
    ],
)
def test_unusable_latitude(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_degrees(text, "lat")


@pytest.mark.parametrize(
    "text",
    [
        "-22.7159167, -43.555",
        "-22.7159167,-43.555",
        "(-22,7159167; -43,555)",
        "-22,7159167, -43,555",
        "-22,7159167,-43,555",
        "-22,7159167 -43,555",
        "22°42'57.3\"S 43°33'18\"W",
        "22°42'57.3\"S43°33'18\"W",
        "22 42 57.3 S 43 33 18 O",
        "S22 42.955 W43 33.3",
        "43.555W 22.7159167S",
        "lat: -22.7159167 lon: 316.445",
    ],
)
def test_place(text):
    assert parse_place(text) == pytest.approx((LAT, LON))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Queimados", "not a place"),
        ("-22.7", "not a place"),
        ("22S 43S", "not a place"),
        ("10 20 30", "not a place"),
        ("139.7, 35.7", "swapped"),
        ("648000, 7487000", "projected"),
    ],
)
def test_unusable_place(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_place(text)


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(-90, 90), st.floats(-180, 180))
def test_any_printed_place_reads_back_exactly(lat, lon):
    assert parse_place(f"{lat!r}, {lon!r}") == (lat, lon)


@pytest.mark.parametrize(
    ("plan", "number", "mhz"),
    [
        ("uhf-brazil", 14, 473 + 1 / 7),
        ("uhf-6", 14, 473),
        ("uhf-6", 51, 695),
        ("vhf-6", 13, 213),
        ("uhf-8", 69, 858),
        ("vhf-7", 12, 226.5),
    ],
)
def test_channel(plan, number, mhz):
    assert channel_mhz(number, plan) == channel_mhz(number, CHANNEL_PLANS[plan]) == mhz


def test_channel_outside_its_plan():
    with pytest.raises(InputError, match="21 to 69, not 14"):
        channel_mhz(14, "uhf-8")
