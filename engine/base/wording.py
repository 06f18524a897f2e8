"""Small pieces of sentences."""


def counted(count: int, noun: str) -> str:
    """`1 point`, `1,200 points`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
