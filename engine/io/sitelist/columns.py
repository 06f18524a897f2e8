"""What the headings of a list of sites mean, in English and Portuguese."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from engine.text.coordinates import HEMISPHERES
from engine.text.encodings import fold

#: For each quantity that has a choice of units: their size in the unit that `Site` uses.
UNITS: dict[str, dict[str, float]] = {
    "height_m": {
        **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "metro", "metros", "mts"), 1.0),
        **dict.fromkeys(("ft", "feet", "foot", "pe", "pes", "'"), 0.3048),
    },
    "delay_us": {
        **dict.fromkeys(("us", "usec", "microseconds", "microssegundos"), 1.0),
        **dict.fromkeys(("ms", "msec", "milliseconds", "milissegundos"), 1e3),
        "ns": 1e-3,
        "s": 1e6,
    },
    "azimuth_deg": dict.fromkeys(("°", "deg", "degree", "degrees", "grau", "graus", "°t", "°nv"), 1.0),
    "tilt_deg": dict.fromkeys(("°", "deg", "degree", "degrees", "grau", "graus"), 1.0),
}
UNITS |= dict.fromkeys(("tilt_electrical", "tilt_mechanical"), UNITS["tilt_deg"])
UNITS["height_asl"] = UNITS["height_m"]

_FILLERS = frozenset(["of", "the", "in", "for", "de", "da", "do", "em", "na", "no", "a", "o", "ao"])
_PHRASES = (
    (
        r"above (the )?ground( level)?|(acima d|sobre |em relacao a)o (nivel do )?(solo|terreno|chao)|a g l",
        "agl",
    ),
    (r"(above )?(mean )?sea level|(acima do )?nivel (medio )?do mar|\b(a ?m ?s ?l|a ?s ?l|msl|anm)\b", "asl"),
    (
        r"cent(er|re) of radiation|radiation cent(er|re)|centro (de|da) (ir)?radiacao|centro geometrico",
        "antenna",
    ),
    (r"sistema (ir)?radiante|\bantena\b|\bant\b|\baerial\b|\btx\b|\btransmi(tter|ssor|ssora)\b", "antenna"),
    (r"\b(mast|torre|mastro|poste|structure|estrutura)\b", "tower"),
    (r"\b(station|estacao|local)\b", "site"),
    (r"\b(altura|hgt|ht|h)\b", "height"),
    (r"\b(potencia|pot|pwr)\b", "power"),
    (r"\b(unidade|units|unid)\b", "unit"),
    (r"\b(tipo|reference|referencia)\b", "type"),
    (r"\b(nome|nombre)\b", "name"),
    (r"(delay|atraso|retardo) ([mun]) s\b", r"\1 \2s"),
    (r"\blatitude?\b", "lat"),
    (r"\b(longitude?|long|lng)\b", "lon"),
)
_PLAIN_DEGREES = (
    "deg degree degrees graus grau decimal decimais dec dd dms gms ddm wgs sirgas 84 2000 y x site"
)
_PLACE = "coordinates coordinate coordenadas coordenada coords gps latlon latlong wkt"
_SIDES = " ".join(HEMISPHERES)
_ANY = "*"

# Quantity, words that mark it, and other words that the heading may have. Of two headings for one
# quantity, the one that an earlier rule matches is used. Ground altitude matches none.
_RULES = (
    ("power_unit", "unit", "power erp eirp"),
    ("power_type", "type", "power erp eirp"),
    ("eirp_w", "erp eirp", _ANY),
    ("eirp_w", "power", _ANY),
    ("lat", "lat", _PLAIN_DEGREES + " " + _SIDES),
    ("lon", "lon", _PLAIN_DEGREES + " " + _SIDES),
    ("lat", "lat", _ANY),
    ("lon", "lon", _ANY),
    ("place", _PLACE, _PLAIN_DEGREES),
    ("lat", "y northing norte", "coord coordenada point utm m"),
    ("lon", "x easting leste este", "coord coordenada point utm m"),
    ("height_m", "hci htx hant rcagl", "agl antenna height"),
    ("height_m", "antenna+height antenna+agl", "antenna height agl site tower"),
    ("height_m", "height agl", "height agl"),
    ("height_m", "tower+height tower+agl site+agl", "tower site height agl total"),
    ("height_m", "antenna+height tower+height", _ANY),
    ("height_asl", "antenna+asl rcamsl", "height altitude elevation"),
    ("delay_us", "delay atraso retardo", "static estatico sfn time tempo antenna site offset"),
    ("azimuth_deg", "azimuth azimute azimut az bearing orientacao", "antenna true north verdadeiro norte nv"),
    ("tilt_deg", "tilt downtilt beamtilt inclinacao", "antenna down beam feixe total"),
    ("tilt_electrical", "tilt downtilt inclinacao", "antenna down beam electrical elec eletrico eletrica"),
    ("tilt_mechanical", "tilt downtilt inclinacao", "antenna down beam mechanical mech mecanico mecanica"),
    ("azimuth_deg", "azimuth azimute", _ANY),
    ("delay_us", "delay atraso retardo", _ANY),
    ("antenna", "pattern diagrama", "antenna file arquivo name radiation radiacao irradiacao"),
    ("antenna", "antenna", "file arquivo"),
    ("cost", "cost custo", _ANY),
    ("cost", "price preco capex valor", "site tower total r rs brl usd us eur gbp"),
    ("name", "name", "site tower antenna"),
    ("name", "site tower label callsign call+sign indicativo", ""),
    ("name", "id code codigo identificacao", "site tower"),
    ("name", "name", _ANY),
)
# Words that keep a heading from matching a rule that allows any others.
_NEVER = {
    "eirp_w": "supply source backup grid utility company available consumption consumo code codigo id",
    "height_m": "asl altitude ground terrain terreno solo base rx receiver receptor receptora effective "
    "efetiva average media medio haat cm km",
    "azimuth_deg": "magnetic magnetico rad",
    "delay_us": "days dias spread",
    "cost": "center centre centro code codigo",
}
_PARTS = {
    **dict.fromkeys(("min", "minutes", "minuto", "minutos"), "minutes"),
    **dict.fromkeys(("sec", "seconds", "seg", "segundo", "segundos"), "seconds"),
    **dict.fromkeys(
        ("hem", "hemisphere", "hemisferio", "dir", "direction", "ref", "ns", "ew", "eo", "lo"), "side"
    ),
}
_RANKED = [
    (quantity, [set(mark.split("+")) for mark in marks.split()], others.split())
    for quantity, marks, others in _RULES
]


@dataclass(frozen=True)
class Column:
    """A column in use. `scale` takes its unit to that of `Site`; `side` is −1 under "Longitude (W)"."""

    index: int
    heading: str
    scale: float = 1.0
    side: int = 0


#: The columns of each quantity. Where there are several, they say the same thing or fill each other's gaps.
Columns = dict[str, list[Column]]


def find_columns(headings: Sequence[str]) -> Columns:
    """The columns that the headings name. Others are left out."""
    ranked: dict[str, dict[int, list[Column]]] = defaultdict(lambda: defaultdict(list))
    axis = ""
    for index, heading in enumerate(headings):
        # In "Latitude, Min, Sec" the later headings carry on from the first.
        part = re.sub(r"\W", "", fold(heading[:100]))
        whole = f"{axis} {part}" if part in _PARTS else heading
        meaning = _meaning(whole) if len(whole) <= 100 else None
        axis = meaning[0][:3] if meaning and meaning[0].startswith(("lat", "lon")) else ""
        if meaning:
            quantity, rank, scale, side = meaning
            ranked[quantity][rank].append(Column(index, " ".join(heading.split()), scale, side))
    columns = {quantity: ranks[min(ranks)] for quantity, ranks in ranked.items()}
    if either := columns.pop("erp_or_eirp", None):
        columns.setdefault("power_type" if "eirp_w" in columns else "eirp_w", either)
    return columns


def has_position(columns: Columns) -> bool:
    """Whether these columns place a site."""
    return ("lat" in columns and "lon" in columns) or "place" in columns


@lru_cache(maxsize=1024)
def _meaning(heading: str) -> tuple[str, int, float, int] | None:
    words = _words(heading)
    if {"lat", "lon"} <= words:
        return (
            ("place", 0, 1.0, 0)
            if words <= {"lat", "lon", *_PLACE.split(), *_PLAIN_DEGREES.split()}
            else None
        )
    for axis in {"lat", "lon"} & words:
        for part in words & _PARTS.keys():
            if not words & UNITS["tilt_deg"].keys() and len(words & _PARTS.keys()) == 1:
                return f"{axis}_{_PARTS[part]}", 0, 1.0, 0
    if words == {"erp", "eirp"}:
        return "erp_or_eirp", 0, 1.0, 0
    for rank, (quantity, marks, others) in enumerate(_RANKED):
        units = UNITS.get(quantity, {})
        allowed = words - set(_NEVER.get(quantity, "").split()) if others == [_ANY] else {*others, *units}
        if any(mark <= words <= mark | allowed for mark in marks):
            scale = next((size for unit, size in units.items() if unit in words), 1.0)
            return quantity, rank, scale, _side(heading, quantity)
    return None


def _side(heading: str, axis: str) -> int:
    """The hemisphere in "Longitude (°W)"; none in "Longitude (E/W)" or "Longitude (W negative)"."""
    letters = re.findall(r"[a-z]+|[-+]", fold(heading))
    sides = {HEMISPHERES[word][1] for word in letters if HEMISPHERES.get(word, ("", 0))[0] == axis}
    signed = any(word.startswith(("neg", "+")) for word in letters) or re.search(r"-\s*\)", heading)
    return sides.pop() if len(sides) == 1 and not signed else 0


def _words(heading: str) -> frozenset[str]:
    spaced = re.sub(r"(?i)e\.(i?)\.?r\.p|\be(i?)rp(?=k?w|db|max)", r"e\1\2rp ", heading)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=[A-Za-z])(?=\d)", " ", spaced)
    text = " ".join(re.findall(r"[a-z]+|\d+", fold(spaced).replace("μ", "u")))
    text = re.sub(r"\b(site|station|tower|antenna|mast|tx)(?=name|id|height)", r"\1 ", text)
    for phrase, word in _PHRASES:
        text = re.sub(phrase, word, text)
    return frozenset(text.split()) - _FILLERS
