"""SPLAT! as a yardstick: the cells a second that `splat-hd` maps around Queimados.

It runs Longley-Rice, a different model. Loading terrain and writing the map are left out, by timing
only what each extra site adds. Needs Debian's `splat` package.
"""

import math
import resource
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from scipy import ndimage

from tests.support import SHARED

RADIUS_KM = 9.3
SITES = [(-22.715, -43.555), (-22.70, -43.60), (-22.74, -43.58), (-22.72, -43.62)]
#: SPLAT! HD's cells are one arc second square.
CELLS = math.pi * RADIUS_KM**2 / ((111.195 / 3600) ** 2 * math.cos(math.radians(SITES[0][0])))
#: Permittivity, conductivity, refractivity, MHz, climate, polarisation, situations, time and ERP.
_PARAMETERS = (15, 0.005, 301, 600, 5, 0, 0.5, 0.5, 6.1)


def cells_per_second():
    """On one core, by processor time."""
    if not shutil.which("splat-hd"):
        sys.exit("This benchmark needs SPLAT!: apt-get install splat")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_terrain(folder)
        sites = [_write_site(folder, f"site{index}", *place) for index, place in enumerate(SITES)]
        extra_s = _map_seconds(folder, sites) - _map_seconds(folder, sites[:1])
    return CELLS * (len(sites) - 1) / extra_s


def _write_terrain(folder):
    """The shared 3″ tile at 1″, in SPLAT!'s own format."""
    with zipfile.ZipFile(SHARED / "queimados" / "S23W044.hgt.zip") as archive:
        heights = np.frombuffer(archive.read(archive.namelist()[0]), ">i2").reshape(1201, 1201)
    nearest = ndimage.distance_transform_edt(heights == -32768, return_distances=False, return_indices=True)
    fine = ndimage.zoom(heights[tuple(nearest)].astype(np.int16), 3601 / 1201, order=1)
    fine.astype(">i2").tofile(folder / "S23W044.hgt")
    _run(folder, "srtm2sdf-hd", "-d", "/dev/null", "S23W044.hgt")


def _write_site(folder, name, lat, lon):
    (folder / f"{name}.qth").write_text(f"{name}\n{lat}\n{-lon}\n30 meters\n")
    (folder / f"{name}.lrp").write_text("".join(f"{value}\n" for value in _PARAMETERS))
    return f"{name}.qth"


def _map_seconds(folder, sites):
    options = ["-L", "10", "-metric", "-R", str(RADIUS_KM), "-olditm", "-N", "-o", "map"]
    before = _children_seconds()
    output = _run(folder, "splat-hd", "-t", *sites, *options)
    if "assumed as sea-level" in output or output.count("Computing ITM") != len(sites):
        sys.exit(f"SPLAT! did not map each site on the terrain:\n{output}")
    return _children_seconds() - before


def _children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _run(folder, *command):
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


if __name__ == "__main__":
    print(f"SPLAT!: {cells_per_second():,.0f} cells a second ({CELLS:,.0f} cells a site)")
