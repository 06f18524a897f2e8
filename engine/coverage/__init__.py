"""From fields to what they cover."""
