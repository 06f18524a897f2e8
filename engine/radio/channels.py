"""Channel numbers and their centre frequencies."""

from dataclasses import dataclass

from engine.errors import InputError


@dataclass(frozen=True)
class ChannelPlan:
    """Evenly spaced channels, of which `first` is centred on `first_mhz`."""

    label: str
    first: int
    last: int
    first_mhz: float
    spacing_mhz: float


CHANNEL_PLANS = {
    "uhf-brazil": ChannelPlan("UHF, 6 MHz (Brazil)", 14, 69, 473 + 1 / 7, 6.0),
    "uhf-6": ChannelPlan("UHF, 6 MHz (Americas)", 14, 69, 473.0, 6.0),
    "vhf-6": ChannelPlan("VHF, 6 MHz (Americas)", 7, 13, 177.0, 6.0),
    "uhf-8": ChannelPlan("UHF, 8 MHz (Europe, Africa, Asia)", 21, 69, 474.0, 8.0),
    "vhf-7": ChannelPlan("VHF, 7 MHz (Europe)", 5, 12, 177.5, 7.0),
    "uhf-japan": ChannelPlan("UHF, 6 MHz (Japan)", 13, 62, 473 + 1 / 7, 6.0),
    "uhf-australia": ChannelPlan("UHF, 7 MHz (Australia)", 28, 51, 529.5, 7.0),
}


def channel_mhz(number: int, plan: str | ChannelPlan) -> float:
    """The centre frequency of a channel, in one of `CHANNEL_PLANS` or the plan with that key."""
    if isinstance(plan, str):
        if plan not in CHANNEL_PLANS:
            raise InputError(f"There is no channel plan {plan!r}. Choose among {', '.join(CHANNEL_PLANS)}.")
        plan = CHANNEL_PLANS[plan]
    if number not in range(plan.first, plan.last + 1):
        raise InputError(f"{plan.label} has channels {plan.first} to {plan.last}, not {number}.")
    return plan.first_mhz + (number - plan.first) * plan.spacing_mhz
