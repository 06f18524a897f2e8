"""Reading a drive test of 500,000 rows: `python -m tests.benchmarks.measurements [FORMAT ...]`."""

import resource
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from engine.io.measurements import read_measurements
from tests.readers.samples import unzipped, workbook

ROWS = 500_000
TARGET_S, TARGET_MB = 20, 1000
SHEET = "xl/worksheets/sheet1.xml"
HEADINGS = ["time", "lat", "lon", "speed", "Level (dBm)"]

#: For each format: the text before the rows, one row, and the text after them.
FORMATS = {
    "csv": (",".join(HEADINGS) + "\n", "{time},{lat:.6f},{lon:.6f},48.2,{level:.1f}\n", ""),
    "nmea.csv": (
        "time,Lat (DDMM),N/S,Lon (DDMM),E/W,Level (dBm)\n",
        "{time},50{minutes:07.4f},N,008{minutes:07.4f},E,{level:.1f}\n",
        "",
    ),
    "xlsx": (
        '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData><row>'
        + "".join(f'<c t="inlineStr"><is><t>{heading}</t></is></c>' for heading in HEADINGS)
        + "</row>",
        '<row r="{row}"><c r="A{row}"><v>{row}</v></c><c r="B{row}"><v>{lat:.6f}</v></c><c r="C{row}"><v>'
        '{lon:.6f}</v></c><c r="D{row}"><v>48.2</v></c><c r="E{row}"><v>{level:.1f}</v></c></row>',
        "</sheetData></worksheet>",
    ),
    "gpx": (
        "<gpx><trk><trkseg>",
        '<trkpt lat="{lat:.6f}" lon="{lon:.6f}"><time>{time}</time><extensions><speed>48.2</speed>'
        "<level_dbm>{level:.1f}</level_dbm></extensions></trkpt>\n",
        "</trkseg></trk></gpx>",
    ),
    "kml": (
        "<kml><Document>",
        '<Placemark><name>{time}</name><ExtendedData><Data name="level_dbm"><value>{level:.1f}</value></Data>'
        "</ExtendedData><Point><coordinates>{lon:.6f},{lat:.6f}</coordinates></Point></Placemark>\n",
        "</Document></kml>",
    ),
    "geojson": (
        '{"type":"FeatureCollection","features":[',
        '{comma}{{"type":"Feature","properties":{{"time":"{time}","speed":48.2,"level_dbm":{level:.1f}}},'
        '"geometry":{{"type":"Point","coordinates":[{lon:.6f},{lat:.6f}]}}}}\n',
        "]}",
    ),
}


def write_survey(path, start, form, end):
    shares = np.random.default_rng(0).random(ROWS).tolist()
    rows = (
        form.format(
            row=row,
            comma="," * (row > 2),
            time=f"2024-03-01T10:00:{row / 10_000:07.4f}",
            lat=50 + share,
            lon=8 + share,
            minutes=59 * share,
            level=-40 - 70 * share,
        )
        for row, share in enumerate(shares, 2)
    )
    text = start + "".join(rows) + end
    if path.suffix != ".xlsx":
        path.write_text(text)
        return
    parts = unzipped(workbook(path, drive=[HEADINGS])) | {SHEET: text}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def measure(path):
    """Processor seconds, and the peak memory of the whole process in MB."""
    start = time.process_time()
    assert len(read_measurements(path).level) == ROWS
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def main():
    met = True
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        for name in sys.argv[1:] or FORMATS:
            path = Path(folder, f"drive.{name}")
            fresh.submit(write_survey, path, *FORMATS[name]).result()
            seconds, peak_mb = fresh.submit(measure, path).result()
            print(f"{name}: {seconds:.1f} s and {peak_mb:.0f} MB (targets: {TARGET_S} s, {TARGET_MB} MB)")
            met &= seconds <= TARGET_S and peak_mb <= TARGET_MB
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
