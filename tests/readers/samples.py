"""Small files of each format, written on the spot."""

import json
import warnings
import zipfile

import numpy as np
import openpyxl
import pyogrio
import shapely

WEST = shapely.box(-43.6, -22.75, -43.5, -22.65)
EAST = shapely.box(-43.3, -22.75, -43.25, -22.65)
HOLE = shapely.box(-43.57, -22.72, -43.53, -22.68)


def write(path, content, encoding="utf-8"):
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def zipped(path, files, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def geojson(*features, **members):
    """The text of a collection of (geometry, properties) pairs."""
    listed = [
        {"type": "Feature", "properties": properties, "geometry": geometry and geometry.__geo_interface__}
        for geometry, properties in features
    ]
    return json.dumps(
        {"type": "FeatureCollection", **members, "features": listed}, ensure_ascii=False, indent=1
    )


def coordinates(line, form="{},{},0"):
    return f"<coordinates>\n{' '.join(form.format(*point) for point in line.coords)}\n</coordinates>"


def kml_polygon(polygon, form="{},{},0"):
    rings = [("outer", polygon.exterior), *(("inner", ring) for ring in polygon.interiors)]
    parts = (
        f"<{side}BoundaryIs><LinearRing>{coordinates(ring, form)}</LinearRing></{side}BoundaryIs>"
        for side, ring in rings
    )
    return f"<Polygon>{''.join(parts)}</Polygon>"


def placemark(body, name=""):
    return f"<Placemark>{name and f'<name>{name}</name>'}{body}</Placemark>\n"


def kml(*placemarks, encoding="UTF-8"):
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
        f"<Document><name>Map</name><Folder><name>Areas</name>\n{''.join(placemarks)}</Folder></Document></kml>\n"
    )


def layer(path, geometries, columns, crs="EPSG:4326", **options):
    """Write a shapefile or a GeoPackage's layer with GDAL."""
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            path,
            shapely.to_wkb(geometries),
            [np.array(values, object if isinstance(values[0], str) else None) for values in columns.values()],
            list(columns),
            geometry_type=geometries[0].geom_type + " Z" * geometries[0].has_z,
            crs=crs,
            **options,
        )
    return path


def shapefile(folder, geometries, columns, crs="EPSG:4326", **options):
    """The files of a shapefile, by name."""
    layer(folder / "areas.shp", geometries, columns, crs, **options)
    return {file.name: file.read_bytes() for file in folder.glob("areas.*")}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def unzipped(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
