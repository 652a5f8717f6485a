"""[OPTIONS] and [TIMES]."""

from dataclasses import dataclass, field

from netsize.model.fields import DECIMAL, choice, hours, keyword, leading_integer, need, not_negative, positive, words
from netsize.model.limits import MAX_RULE_CHECKS, MAX_STEPS, MAX_TRIALS
from netsize.model.notes import BOTH, V22, V23, Fault, Notes
from netsize.model.text import NO_BREAK, has_no_break_space
from netsize.spec.units import FOOT, PER_CFS, Units

_FLOW_UNITS = words(*PER_CFS) | {"SI": "LPS"}
_PRESSURE_UNITS = words("PSI", "KPA", "METERS", "BAR", "FEET")
_CHOICES = words("UNIT|S", "HEADL|OSS", "QUAL|ITY", "UNBA|LANCED", "PATT|ERN", "BACK|FLOW")
_PASSED_OVER = ("HYDR", "MAP", "VERI", "SEGM")  # other files, which we never touch, or obsolete
_POSITIVE = words(
    *("VISC|OSITY", "SPEC|IFIC GRAVITY", "TRIAL|S", "ACCU|RACY", "HTOL", "QTOL", "RQTOL", "CHECKFREQ", "MAXCHECK"),
    *("EMIT|TER EXPONENT", "DEMA|ND MULTIPLIER"),
)
_NUMBERS = _POSITIVE | words(
    *("TOLER|ANCE", "DIFF|USIVITY", "DAMPLIMIT", "FLOWCHANGE", "HEADERROR"),
    *("MINI|MUM PRESSURE", "REQ|UIRED PRESSURE", "PRES|SURE EXPONENT"),
)
_TIMES = words(
    *("DURA|TION", "HYDR|AULIC TIMESTEP", "QUAL|ITY TIMESTEP", "RULE| TIMESTEP", "MINI|MUM TRAVELTIME"),
    *("PATT|ERN", "REPO|RT", "STAR|T CLOCKTIME", "STAT|ISTIC"),
)
_STATISTICS = words("NO|NE", "AVERAGE|D", "MINIMUM", "MAXIMUM", "RANGE")
_WATER_VISCOSITY = 1.1e-5 * FOOT**2
_PSI_PER_FOOT = 0.4333


@dataclass
class Options:
    flow_unit: str = ""  # none means GPM
    headloss: str = "H-W"
    pressure_unit: str = ""
    default_pattern: str = "1"
    pressure_driven: bool = False
    backflow: bool = True
    extra_trials: int = -1  # below zero, an unbalanced run stops
    quality: list[str] = field(default_factory=list)
    statistic: str = "NONE"
    numbers: dict[str, float] = field(default_factory=dict)  # by the option's full name
    times: dict[str, int] = field(default_factory=dict)  # s
    lines: dict[str, int] = field(default_factory=dict)  # where each was last set

    @property
    def units(self) -> Units:
        return Units(self.flow_unit or "GPM", self.headloss, self.numbers.get("SPECIFIC GRAVITY", 1.0))

    @property
    def viscosity(self) -> float:
        """In m2/s. EPANET takes a small value as it stands, and a larger one as a multiple of water's."""
        value = self.numbers.get("VISCOSITY", 1.0)
        return value * (_WATER_VISCOSITY if value > 1e-3 else self.units.length**2)

    def pressure_per_foot(self, version: str, unit: str) -> float:
        """One foot of head in the unit of valve settings and controls, under the option PRESSURE `unit`."""
        us, gravity = self.units.us, self.units.specific_gravity
        psi = _PSI_PER_FOOT * gravity
        by_unit = {"PSI": psi, "KPA": 6.895 * psi, "BAR": 0.068948 * psi, "METERS": FOOT, "FEET": 1.0}
        if version == V23 or unit in ("BAR", "FEET"):
            return by_unit[unit or ("PSI" if us else "METERS")]
        return psi if us else by_unit["KPA"] if unit == "KPA" else FOOT * gravity

    def emitter_pressure_per_foot(self, version: str, unit: str) -> float:
        """The same for emitter coefficients, which in 2.3 do not follow that option."""
        return self.pressure_per_foot(version, unit if version == V22 else "")

    def set_number(self, name: str, value: float, line: int) -> None:
        if line >= self.lines.get(name, 0):
            self.numbers[name], self.lines[name] = value, line


def read_option(options: Options, notes: Notes, fields: list[str]) -> None:
    if has_no_break_space(fields[:1]):  # EPANET would silently pass over the option
        notes.warn(NO_BREAK, notes.line)
    if len(fields) < 2 or fields[0].upper().startswith(_PASSED_OVER):
        return
    name, second = keyword(fields[0], _CHOICES | _NUMBERS), fields[1].upper()
    if name is None:
        raise Fault(f"EPANET has no option '{fields[0]}'. Correct or remove the line.")
    if name == "UNITS":
        options.flow_unit = choice(second, _FLOW_UNITS, "a flow unit")
    elif name == "HEADLOSS":
        options.headloss = choice(second, words("H-W", "D-W", "C-M"), "a head-loss formula")
    elif name == "PRESSURE EXPONENT" and not second.startswith("EXP"):
        name, options.pressure_unit = "PRESSURE", choice(second, _PRESSURE_UNITS, "a pressure unit")
    elif name == "QUALITY":
        options.quality = fields[1:3]
    elif name == "PATTERN":
        options.default_pattern = fields[1]
    elif name == "UNBALANCED":
        stops = choice(second, words("STOP", "CONT|INUE"), "a choice for UNBALANCED") == "STOP"
        options.extra_trials = -1 if stops else max(-1, min(leading_integer("".join(fields[2:3])), MAX_TRIALS))
    elif name == "BACKFLOW":
        options.backflow = choice(fields[-1], words("YES", "NO"), "a choice for BACKFLOW ALLOWED") == "YES"
    elif name == "DEMAND MULTIPLIER" and second.startswith("MODEL"):
        name = "DEMAND MODEL"
        options.pressure_driven = bool(fields[2:]) and choice(fields[2], words("DDA", "PDA"), "a demand model") == "PDA"
    else:
        _read_number(options, notes, name, fields)
        return
    options.lines[name] = notes.line
    if name == "BACKFLOW" or (name in ("UNITS", "PRESSURE") and second.startswith(("CMS", "BAR", "FEET"))):
        notes.refused_by((V22,), " ".join(fields).upper())


def _read_number(options: Options, notes: Notes, name: str, fields: list[str]) -> None:
    at = len(name.split())  # EPANET counts the words; it does not read the second
    if len(fields) <= at:
        if DECIMAL.fullmatch(fields[-1]) and float(fields[-1]) != (0.5 if "EXPONENT" in name else 1):
            notes.warn(f"EPANET passes over this option, and so does netsize. Write {name} in full.", notes.line)
        return
    value = (positive if name in _POSITIVE.values() else not_negative)(fields[at], name)
    if name == "RQTOL" and value >= 1:
        raise Fault("RQTOL must be below 1. Correct or remove the line.")
    if name in ("TRIALS", "CHECKFREQ", "MAXCHECK"):
        value = min(int(value), MAX_TRIALS) or 1
    if name == "SPECIFIC GRAVITY" and not fields[1].upper().startswith("GRAV") and value != 1:
        notes.warn("EPANET reads this line as SPECIFIC GRAVITY, and so does netsize.", notes.line)
    options.set_number(name, value, notes.line)


def read_time(options: Options, notes: Notes, fields: list[str]) -> None:
    name = choice(fields[0], _TIMES, "a time option")
    need(fields, name, "value")
    if name == "STATISTIC":
        if not (statistic := keyword(fields[-1], _STATISTICS)):
            notes.refused_by(BOTH, f"STATISTIC {fields[-1]}")
        options.statistic = statistic or "NONE"
        return
    if name in ("PATTERN", "REPORT"):
        name += " " + choice(fields[1], words("TIME|STEP", "STAR|T"), f"a {name} time")
    last = fields[-1]
    if not last[0].isascii():  # such as AM or PM in another script
        value = 0.0
        if fields[-2] not in ("12", "12:00", "0", "0:00") or name != "START CLOCKTIME":
            notes.warn(f"EPANET reads '{fields[-2]} {last}' as 0:00, and so does netsize. Write h:mm.", notes.line)
    else:
        value = hours(notes, fields[-2], last) if last[0].isalpha() and len(fields) > 2 else hours(notes, last)
    seconds = int(3600 * value + 0.5)
    if name != "MINIMUM TRAVELTIME":
        options.times[name] = seconds % 86400 if name == "START CLOCKTIME" else seconds
        options.lines[name] = notes.line


def settle_times(options: Options, notes: Notes, has_rules: bool) -> None:
    """Fill in and cap the steps as EPANET does, and refuse a run that is too long."""
    times = options.times
    duration = times.setdefault("DURATION", 0)
    pattern = times["PATTERN TIMESTEP"] = times.get("PATTERN TIMESTEP") or 3600
    report = times["REPORT TIMESTEP"] = times.get("REPORT TIMESTEP", 3600) or pattern
    step = times["HYDRAULIC TIMESTEP"] = min(times.get("HYDRAULIC TIMESTEP") or 3600, pattern, report)
    for name in ("RULE TIMESTEP", "QUALITY TIMESTEP"):
        times[name] = min(times.get(name) or step // 10, step) or 1  # EPANET would divide by a rule step of 0
    if times.get("REPORT START", 0) > duration:
        times["REPORT START"] = 0
    for count, limit, what in [
        (duration // step, MAX_STEPS, "hydraulic steps"),
        (duration // times["RULE TIMESTEP"] * has_rules, MAX_RULE_CHECKS, "rule steps"),
    ]:
        if count > limit:
            text = f"the run has {count:,} {what}; the limit is {limit:,}. Shorten DURATION or lengthen the time steps."
            notes.fault(text, options.lines["DURATION"], "[TIMES]")
            return
