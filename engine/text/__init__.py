"""Numbers, units and coordinates as people type them, and text as their programs save it."""
