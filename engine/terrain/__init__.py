"""Terrain, land cover and population, resampled to one metric grid."""
