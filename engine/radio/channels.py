"""Channels, their centre frequencies and their widths."""

from collections.abc import Mapping
from dataclasses import dataclass

from engine.errors import InputError


@dataclass(frozen=True)
class ChannelPlan:
    """Channels of one width: `centres_mhz` holds each one's centre by its name, in ascending order."""

    label: str
    bandwidth_mhz: float
    centres_mhz: Mapping[str, float]


def _evenly(
    label: str, first: int, last: int, first_mhz: float, width_mhz: float, without: int | None = None
) -> ChannelPlan:
    numbers = (number for number in range(first, last + 1) if number != without)
    return ChannelPlan(label, width_mhz, {str(n): first_mhz + (n - first) * width_mhz for n in numbers})


_BLOCK_A_MHZ = 174.928, 181.936, 188.928, 195.936, 202.928, 209.936, 216.928, 223.936
_DAB_BLOCKS_MHZ = {
    f"{channel}{letter}": round(first_mhz + 1.712 * index, 3)
    for channel, first_mhz in enumerate(_BLOCK_A_MHZ, 5)
    for index, letter in enumerate("ABCD")
} | {"13A": 230.784, "13B": 232.496, "13C": 234.208, "13D": 235.776, "13E": 237.488, "13F": 239.2}

CHANNEL_PLANS = {
    # Brazil leaves channel 37 to radio astronomy.
    "uhf-brazil": _evenly("UHF, 6 MHz (Brazil)", 14, 69, 473 + 1 / 7, 6.0, without=37),
    "vhf-brazil": _evenly("VHF, 6 MHz (Brazil)", 7, 13, 177 + 1 / 7, 6.0),
    "uhf-6": _evenly("UHF, 6 MHz (Americas)", 14, 69, 473.0, 6.0),
    "vhf-6": _evenly("VHF, 6 MHz (Americas)", 7, 13, 177.0, 6.0),
    "uhf-8": _evenly("UHF, 8 MHz (Europe, Africa, Asia)", 21, 69, 474.0, 8.0),
    "vhf-7": _evenly("VHF, 7 MHz (Europe)", 5, 12, 177.5, 7.0),
    "uhf-japan": _evenly("UHF, 6 MHz (Japan)", 13, 62, 473 + 1 / 7, 6.0),
    "uhf-australia": _evenly("UHF, 7 MHz (Australia)", 28, 51, 529.5, 7.0),
    "dab": ChannelPlan("Band III (DAB blocks)", 1.7, _DAB_BLOCKS_MHZ),
}


def channel_plan(key: str) -> ChannelPlan:
    """The entry of `CHANNEL_PLANS` with that key. An unknown key is refused with the choices."""
    if key not in CHANNEL_PLANS:
        raise InputError(f"There is no channel plan {key!r}. Choose among {', '.join(CHANNEL_PLANS)}.")
    return CHANNEL_PLANS[key]


def channel_mhz(channel: int | str, plan: str | ChannelPlan) -> float:
    """The centre of a channel, such as 30 or "12B", in one of `CHANNEL_PLANS` or the plan with that key."""
    plan = channel_plan(plan) if isinstance(plan, str) else plan
    name = str(channel).strip().upper().lstrip("0")
    if name in plan.centres_mhz:
        return plan.centres_mhz[name]
    first, *_, last = plan.centres_mhz
    if (name + first).isdecimal() and int(first) < int(name or 0) < int(last):
        raise InputError(f"{plan.label} has no channel {name}: it is kept free of broadcasting.")
    raise InputError(f"{plan.label} has channels {first} to {last}, not {channel}.")
