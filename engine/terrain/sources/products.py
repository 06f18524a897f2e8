"""What a file's name says about the kind of map in it. A name here may include its folders."""

import re


def _words(pattern: str) -> str:
    return rf"(?<![a-z])(?:{pattern})(?![a-z])"


#: Products that are often kept beside terrain and would pass for heights. A folder's are never opened.
NOT_HEIGHTS = re.compile(
    r"worldcover|land_?cover|ghs_pop|worldpop|population|people|hillshade|"
    r"(^|[\W_])(pop|ppp|slope|aspect|mask|sea|field|num|msk|stk|wbm|edm|flm|hem)\.|_(pop|ppp)_",
    re.I,
)
#: Maps that are derived from heights. A place can have such a name too (North Slope), so it is only a hint.
DERIVED = re.compile(
    r"slope|aspect|canopy|hillshad|shaded|roughness|curvature|declividade|pendiente|neigung|"
    r"(tree|forest|building|veg\w{0,7}).?height|" + _words("chm|ndsm|ndom|mnh|slp|tpi|twi|ndvi"),
    re.I,
)
#: The last form is the USGS's for SRTM, such as s23_w044_1arc_v3.
SURFACE_MODEL = re.compile(
    r"copernicus|srtm|nasadem|aw3d|astgtm|alpsmlc|surface.?model|"
    + _words(r"dsm|mds|mns|dom(?=\d)|(cop|glo).?(30|90)|cop.?dem|[ns]\d\d_[ew]\d{3}_[13]arc"),
    re.I,
)
BARE_EARTH = re.compile(r"bare.?earth|fabdem|" + _words("dtm|dgm|mdt|mnt|ground"), re.I)
_HEIGHTS = re.compile(r"elevation|terrain|altitude|" + _words("dem|mde|elev|ned"), re.I)


def says_heights(name: str) -> bool:
    """Whether the name is that of a terrain or surface model, and not of a map derived from one."""
    return not DERIVED.search(name) and any(
        pattern.search(name) for pattern in (_HEIGHTS, BARE_EARTH, SURFACE_MODEL)
    )
