"""Logarithms, exponentials and angles in lanes, from short series.

`log` and `exp` also take plain numbers, for which they are those of `math`.
"""

import math

from engine.base.kernels import kernel_part
from engine.base.lanes import (
    Lanes,
    absolute,
    floor,
    from_bits,
    lanes_or_plain,
    larger,
    smaller,
    to_bits,
    to_float,
    to_int,
    where,
)


def _log(x: Lanes) -> Lanes:
    bits = to_bits(x)
    octaves = (bits - 0x3F3504F3) >> 23  # counted from √½, which leaves a factor near 1
    factor = from_bits(bits - (octaves << 23))
    z = (factor - 1) / (factor + 1)
    return to_float(octaves) * math.log(2) + z * (2 + z * z * (2 / 3 + z * z * 0.41))


def _exp(x: Lanes) -> Lanes:
    x = smaller(larger(x, -80), 80)
    octaves = floor(x * (1 / math.log(2)) + 0.5)
    z = x - octaves * math.log(2)
    factor = 1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120)))))
    return from_bits(to_bits(factor) + (to_int(octaves) << 23))


#: In lanes, `log` is within 1e-5 for positive numbers, and `exp` within 1e-5 of itself from −80 to 80.
log, exp = lanes_or_plain(math.log, _log), lanes_or_plain(math.exp, _exp)


@kernel_part
def atan_deg(x: Lanes) -> Lanes:
    """The arctangent in degrees, within 0.002°."""
    size = absolute(x)
    z = smaller(size, 1 / size)
    s = z * z
    angle = z * (57.28810 + s * (-18.92477 + s * (10.32132 + s * (-4.87776 + s * 1.19376))))
    angle = where(size > 1, 90 - angle, angle)
    return where(x < 0, 0 - angle, angle)
