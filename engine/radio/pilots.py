"""The scattered pilot patterns that DVB-T2 and ATSC 3.0 allow (SISO), by FFT size in k and guard interval.

Each entry maps a pattern's name to D_x: every how many carriers one bears pilots. The first is the default.
"""

_DVBT2_SPACING = {1: 3, 2: 6, 3: 6, 4: 12, 5: 12, 6: 24, 7: 24, 8: 6}
_DVBT2_NUMBERS: dict[int, dict[str, tuple[int, ...]]] = {
    1: {"1/4": (1,), "1/8": (2, 3), "1/16": (4, 5)},
    2: {"1/4": (1,), "1/8": (2, 3), "1/16": (4, 5), "1/32": (4, 7)},
    4: {"1/4": (1,), "1/8": (2, 3), "1/16": (4, 5), "1/32": (4, 7)},
    8: {
        "1/4": (1, 8), "19/128": (2, 3, 8), "1/8": (2, 3, 8), "19/256": (4, 5, 8), "1/16": (4, 5, 8),
        "1/32": (4, 7), "1/128": (7,),
    },
    16: {
        "1/4": (1, 8), "19/128": (2, 3, 8), "1/8": (2, 3, 8), "19/256": (4, 2, 5, 8), "1/16": (4, 2, 5, 8),
        "1/32": (4, 6, 7), "1/128": (7,),
    },
    32: {
        "19/128": (2, 8), "1/8": (2, 8), "19/256": (4, 2, 8), "1/16": (4, 2, 8),
        "1/32": (4, 6), "1/128": (7,),
    },
}  # fmt: skip

#: D_x for each guard interval in samples. A pattern is named SP<D_x>_<D_y>, and 32k has no D_y of 4.
_ATSC3_SPACINGS: dict[int, dict[int, tuple[int, ...]]] = {
    8: {192: (32, 16), 384: (16, 8), 512: (12, 6), 768: (8, 4), 1024: (6, 3), 1536: (4,), 2048: (3,)},
    16: {
        192: (32,), 384: (32, 16), 512: (24, 12), 768: (16, 8), 1024: (12, 6), 1536: (8, 4), 2048: (6, 3),
        2432: (6, 3), 3072: (4,), 3648: (4,), 4096: (3,),
    },
    32: {
        192: (32,), 384: (32,), 512: (24,), 768: (32, 16), 1024: (24, 12), 1536: (16, 8), 2048: (12, 6),
        2432: (12, 6), 3072: (8, 3), 3648: (8, 3), 4096: (6, 3), 4864: (6, 3),
    },
}  # fmt: skip

DVBT2 = {
    size: {guard: {f"PP{n}": _DVBT2_SPACING[n] for n in numbers} for guard, numbers in guards.items()}
    for size, guards in _DVBT2_NUMBERS.items()
}
ATSC3 = {
    size: {
        str(samples): {f"SP{dx}_{dy}": dx for dx in spacings for dy in ((2,) if size == 32 else (2, 4))}
        for samples, spacings in guards.items()
    }
    for size, guards in _ATSC3_SPACINGS.items()
}
