"""Columns as people and their programs name them, and the units in their headings."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from netsize.errors import InputError
from netsize.spec.quantities import parse_quantity, unit_factors
from netsize.spec.text import did_you_mean, some
from netsize.spec.units import DAY, INCH

SMALL_FLOWS = {"L/d": 1e-3 / DAY, "L/h": 1e-3 / 3600, "gpd": 231 * INCH**3 / DAY}  # as a customer's use is quoted
_UNIT_WORDS = {
    word: short
    for short, words in {
        "l": "litre litres liter liters lt",
        "gal": "gallon gallons",
        "mm": "millimetres millimeters",
        "s": "sec second",
        "min": "minute",
        "h": "hr hour",
        "d": "day",
    }.items()
    for word in words.split()
}
_SPELLINGS = {
    **dict.fromkeys(("lpd", "lpcd"), "L/d"),
    **dict.fromkeys(("gal/d", "gpcd"), "gpd"),
    "lph": "L/h",
    "ls": "L/s",
    "m3h": "m3/h",
    "m3d": "m3/d",
    "m3s": "m3/s",
    **dict.fromkeys(("masl", "m/a/s/l", "m/asl", "mamsl", "m/amsl", "maod", "m/aod", "m/ahd", "m/msl"), "m"),
}


class Role(NamedTuple):
    kind: str  # of quantity; "number" has no unit, and "text" is kept as written
    names: str  # without spacing or case; the earlier wins


_NODE_ID = "id nodeid dcid {0}id node {0} nodeno nodenumber nodename {0}name name label code no"
_PLACE = {
    "x": Role("number", "x xcoord xcoordinate coordx pointx easting east longitude lon long lng"),
    "y": Role("number", "y ycoord ycoordinate coordy pointy northing north latitude lat"),
    "wkt": Role("text", "wkt geometry geom wktgeom"),
}
_GROUND = "elevation elev groundelevation groundlevel nodeelevation altitude cota el gl rl z"
_DEMAND = Role("flow", "demand basedemand basedeman nodaldemand nodedemand averagedemand consumption demanda flow q")
_END = "{0}node {0}nodeid node{1} node{1}id {2}node {2}nodeid node{2} node{0} {0}nodename {0}id {2}id {0}junction "
_END += "{2}junction {3}streamnode {4} {0} {2}"
ROLES = {
    "pipes": {
        "id": Role("text", "id pipeid linkid dcid arcid pipe link pipeno pipename facilityid assetid label code name"),
        "start": Role("text", _END.format("start", 1, "from", "up", "beginnode usnode fnode")),
        "end": Role("text", _END.format("end", 2, "to", "down", "stopnode dsnode tnode")),
        "length": Role("length", "length pipelength len longitud longueur l"),
        "diameter": Role(
            "diameter",
            "innerdiameter internaldiameter insidediameter bore dint diameter pipediameter diam dia diametro "
            "diametre nominaldiameter dn pipesize size d",
        ),
        "material": Role("text", "material pipematerial mat matcatid tag"),
        "roughness": Role("roughness", "roughness rough hazenwilliamsc hazenwilliams hwc cfactor cvalue ks c"),
        "minor_loss": Role("number", "minorloss minorlosscoefficient losscoeff losscoefficient mloss"),
        "status": Role("text", "initialstatus initstatus status"),
        "wkt": _PLACE["wkt"],
    },
    "junctions": {
        "id": Role("text", _NODE_ID.format("junction")),
        "elevation": Role("length", _GROUND + " level"),
        "demand": _DEMAND,
        "tag": Role("text", "tag"),
        "per": Role("number", ""),
        **_PLACE,
    },
    "reservoirs": {
        "id": Role("text", _NODE_ID.format("reservoir") + " source sourceid"),
        "head": Role("length", "head totalhead basehead hgl hydraulicgrade waterlevel level elevation elev"),
        **_PLACE,
    },
    "tanks": {
        "id": Role("text", _NODE_ID.format("tank")),
        "elevation": Role("length", "bottomelevation baseelevation floorlevel invertlevel " + _GROUND),
        "initial_level": Role("length", "initiallevel initlevel initiallev initlvl startlevel levelinitial level"),
        "min_level": Role("length", "minlevel minimumlevel minimumlev minlvl levelmin levelminimum"),
        "max_level": Role("length", "maxlevel maximumlevel maximumlev maxlvl levelmax levelmaximum height depth"),
        "diameter": Role("length", "diameter tankdiameter diam dia"),
        **_PLACE,
    },
    "customers": {
        "id": Role("text", "id customerid connecid dcid buildingid houseid meterid account customer name label code"),
        "demand": _DEMAND,
        "per": Role("number", ""),
        **_PLACE,
    },
    "pattern": {
        "hour": Role("text", "hour time hours period"),
        "factor": Role("number", "factor multiplier demandfactor multipliers coefficient pattern"),
    },
}
_ROLE_SPELLINGS = {
    **dict.fromkeys(("from", "node1", "from_node", "start_node"), "start"),
    **dict.fromkeys(("to", "node2", "to_node", "end_node"), "end"),
    **dict.fromkeys(("population", "count", "units", "weight"), "per"),
}
_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*")


@dataclass(frozen=True)
class Match:
    heading: str
    unit: tuple[str, float] | None  # its label and SI value, where the heading or the user states one
    asked: bool = False  # named with --column


def fold(text: str) -> str:
    return "".join(_words(text))


def _words(text: str) -> list[str]:
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", apart.casefold())


def unit_of(text: str, kind: str) -> tuple[str, float] | None:
    """The label and SI value of a unit as headings spell it: `L/s`, `l_s`, `lps`, `in metres`."""
    if kind in ("text", "number"):
        return None
    words = [_UNIT_WORDS.get(word, word) for word in _words(text) if word != "per"]
    spelled = "/".join(words[1:] if len(words) > 1 and words[0] == "in" else words) or text
    spelled = _SPELLINGS.get(spelled, spelled)
    for label, value in SMALL_FLOWS.items():
        if kind == "flow" and spelled.casefold() == label.casefold():
            return label, value
    if not spelled or spelled[0].isdigit():
        return None
    try:
        value = parse_quantity(f"1 {spelled}", kind, None)
    except InputError:
        return None
    return next(((label, value) for label, each in unit_factors(kind, None).items() if each == value), None)


@cache
def _read(heading: str, role: Role) -> tuple[int, tuple[str, float] | None] | None:
    """The rank of the heading among a role's names, and its unit."""
    names, words = role.names.split(), _words(heading)
    for cut in range(1, len(words) + 1):
        if (stem := "".join(words[:cut])) in names:
            unit = unit_of(" ".join(words[cut:]), role.kind)
            if unit or cut == len(words):
                return names.index(stem), unit
    if (bracketed := _BRACKETS.fullmatch(heading)) and (stem := fold(bracketed[1])) in names:
        unit = unit_of(bracketed[2], role.kind)
        if unit or role.kind in ("text", "number"):
            return names.index(stem), unit
    return None


class Columns:
    """Finds each role's column. The user's own choices, by `role` or `layer.role`, come first."""

    def __init__(self, asked: Mapping[str, str]) -> None:
        self._asked: dict[str, str] = {}
        self._found: set[str] = set()
        self._seen: list[str] = []
        for name, field in asked.items():
            layer, _, role = re.sub(r"[\s-]+", "_", name.strip().casefold()).rpartition(".")
            role = _ROLE_SPELLINGS.get(role, role)
            known = {each for kind, roles in ROLES.items() if layer in ("", kind) for each in roles}
            if role not in known:
                raise InputError(
                    f'--column: "{name}" is not a column that netsize reads. Give one of '
                    f"{', '.join(sorted({each for roles in ROLES.values() for each in roles}))}; "
                    "for one layer alone, write it as junctions.id."
                )
            self._asked[f"{layer}.{role}".lstrip(".")] = str(field or "none").strip()

    def asks(self, role: str) -> bool:
        return any(key.rpartition(".")[2] == role and fold(field) != "none" for key, field in self._asked.items())

    def recognises(self, kind: str, heading: str) -> bool:
        named = any(_as_asked(heading, field) is not None for field in self._asked.values())
        return named or any(_read(heading, role) for role in ROLES[kind].values())

    def match(self, kind: str, headings: Sequence[str], file: str, drawn: bool = False) -> dict[str, Match]:
        self._seen += headings
        matches, settled = {}, set()
        for name, role in ROLES[kind].items():
            key = f"{kind}.{name}" if f"{kind}.{name}" in self._asked else name
            if key not in self._asked:
                continue
            if match := _asked_match(self._asked[key], role, headings):
                matches[name] = match
            if match or fold(self._asked[key]) == "none":
                settled.add(name)
                self._found.add(key)
        for name, role in ROLES[kind].items():
            free = [each for each in headings if each not in {match.heading for match in matches.values()}]
            if name not in settled and (match := _best_match(f"{kind}.{name}", role, free, file)):
                matches[name] = match
        free = [each for each in headings if each not in {match.heading for match in matches.values()}]
        measured = {"length"} if drawn else set()
        for name in sorted(ROLES[kind].keys() - matches.keys() - settled - measured):
            _refuse_resemblance(f"{kind}.{name}", ROLES[kind][name], free, file)
        return matches

    def require_all_found(self) -> None:
        for key in sorted(self._asked.keys() - self._found):
            field = self._asked[key]
            raise InputError(
                f'No layer or table that gives "{key}" has a column "{field}".{did_you_mean(field, self._seen)} '
                f"The columns are: {some(dict.fromkeys(self._seen), 20)}."
            )


def _as_asked(heading: str, field: str) -> str | None:
    """If the user's text names this heading: the unit that it adds in brackets, or ""."""
    if fold(heading) == fold(field):
        return "" if heading else None
    bracketed = _BRACKETS.fullmatch(field)
    return bracketed[2] if bracketed and heading and fold(bracketed[1]) == fold(heading) else None


def _asked_match(field: str, role: Role, headings: Sequence[str]) -> Match | None:
    for heading in sorted(headings, key=lambda each: each != field):
        if (added := _as_asked(heading, field)) is None:
            continue
        bracketed, words = _BRACKETS.fullmatch(heading), _words(heading)
        stated = added or (bracketed[2] if bracketed else "")
        endings = [stated] if stated else [" ".join(words[cut:]) for cut in range(1, len(words))]
        unit = next(filter(None, (unit_of(each, role.kind) for each in endings)), None)
        if stated and not unit and role.kind not in ("text", "number"):
            raise InputError(
                f'--column: "{stated}" is not a unit of {role.kind}. Write one of {_units(role)} in brackets after '
                "the column's name."
            )
        return Match(heading, unit, asked=True)
    return None


def _best_match(key: str, role: Role, headings: Sequence[str], file: str) -> Match | None:
    found = sorted(((read, each) for each in headings if (read := _read(each, role))), key=lambda pair: pair[0][0])
    if len(found) > 1 and found[0][0][0] == found[1][0][0]:
        first, second = found[0][1], found[1][1]
        raise InputError(f'{file} has both "{first}" and "{second}". Choose one, as with --column "{key}={first}".')
    return Match(found[0][1], found[0][0][1]) if found else None


def _refuse_resemblance(key: str, role: Role, headings: Sequence[str], file: str) -> None:
    """A misspelt demand or diameter must not pass as a column that is not there."""
    name = key.partition(".")[2].replace("_", "")
    if role.kind in ("text", "number"):
        return
    for heading in headings:
        stems = {fold(heading), *_words(heading)[:1]}
        odd_unit = (bracketed := _BRACKETS.fullmatch(heading)) and fold(bracketed[1]) in role.names.split()
        if odd_unit or name in fold(heading) or difflib.get_close_matches(name, stems, cutoff=0.8):
            raise InputError(
                f'{file}: the heading "{heading}" is not understood. If it is the {name}, add --column '
                f'"{key}={heading} (UNIT)", with one of {_units(role)}. If it is not, add --column {key}=none.'
            )


def _units(role: Role) -> str:
    return ", ".join([*unit_factors(role.kind, None), *(SMALL_FLOWS if role.kind == "flow" else ())])
