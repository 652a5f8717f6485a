"""Small random networks that between them use everything hydraulic that an .inp can hold.

A town of junctions 0 to 30 m high lies under a head of about 75 m, and parts are added to it by chance. All figures are
in m, mm and L/s until they are written.
"""

from collections import defaultdict

SIZES = [80, 100, 125, 150, 200, 250, 300, 400]
_ORDER = "JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES DEMANDS EMITTERS STATUS CURVES PATTERNS CONTROLS RULES TAGS"
_PER_LPS = {"LPS": 1, "CMH": 3.6, "MLD": 0.0864, "GPM": 15.850323, "CFS": 0.03531467}
_FOOT = 0.3048


class RandomNetwork:
    """`text` is the file. The lists of ids tell a design what it may name."""

    def __init__(self, rng):
        self.rng, self.lines = rng, defaultdict(list)
        self.units = rng.choice(["LPS"] * 5 + ["CMH", "MLD", "GPM", "GPM", "CFS"])
        self.us, self.law = self.units in ("GPM", "CFS"), rng.choice(["H-W", "D-W", "C-M"])
        self.hours = rng.choice([0, 0, 0, 0, 8, 12, 24])
        self.placeholder = self.chance(0.2) and rng.choice([0.0001, 100, 300])
        self.patterned = self.hours or self.chance(0.35)
        self.town, self.taps, self.pipes, self.parts = [], [], [], []
        self.spare, self.shut, self.deliveries = [], [], []  # links that may be lost, that start shut, that fill
        self.town_demand = self._town()
        self._supply()
        parts = [self._valve_zone] * 4 + [self._tower] * 3 + [self._transfer, self._booster, self._break_tank] * 2
        parts += [self._second_source, self._well, self._emitter, self._ridge, self._boundary, self._emergency_supply]
        parts += [self._island, self._loop_valve, *[self._timed_pipe, self._turns] * bool(self.hours)]
        for part in dict.fromkeys(rng.choices(parts, k=rng.choice([1, 2, 2, 3]))):
            self.parts.append(part.__name__.strip("_"))
            part()
        self.text = self._written()

    def chance(self, share):
        return self.rng.random() < share

    def anywhere(self):
        return self.rng.choice(self.town)

    # Figures in the file's units

    def m(self, metres):
        return f"{metres / _FOOT if self.us else metres:.6g}"

    def mm(self, millimetres):
        return f"{millimetres / 25.4 if self.us else millimetres:.8g}"

    def lps(self, flow):
        return f"{flow * _PER_LPS[self.units]:.6g}"

    def pressure(self, metres):
        return f"{metres / _FOOT * 0.4333 if self.us else metres:.6g}"

    # Elements

    def add(self, section, *fields):
        self.lines[section].append(" ".join(map(str, fields)))

    def junction(self, name, elevation, demand=0.0, pattern=""):
        self.add("JUNCTIONS", name, self.m(elevation), self.lps(demand), pattern)
        self.taps += [name] * (demand > 0)
        return name

    def reservoir(self, name, head):
        swing = self.chance(0.2) and self.pattern(f"{name}-head", 0.96, 1.03)
        self.add("RESERVOIRS", name, self.m(head), swing or "")
        return name

    def pattern(self, name, low, high, factors=None):
        factors = factors or [f"{self.rng.uniform(low, high):.2f}" for _ in range(self.rng.choice([2, 3, 4, 6]))]
        self.add("PATTERNS", name, *factors)
        return name

    def pipe(self, start, end, flow=0.0, status="Open", length=None, size=None):
        """A pipe that is ample for `flow`."""
        self.pipes.append(name := f"P{len(self.pipes)}")
        ample = [each for each in SIZES if each**2 * 0.785e-3 * 0.9 >= flow] + SIZES[-1:] * 2
        size = self.placeholder or size or self.rng.choice(ample[:2])
        roughness = {"H-W": 120, "D-W": self.m(0.2), "C-M": 0.011}[self.law]
        length, minor = length or self.rng.randint(30, 700), self.rng.choice([0, 0, 0, 5])
        self.add("PIPES", name, start, end, self.m(length), self.mm(size), roughness, minor, status)
        self.shut += [name] * (status == "Closed")
        return name

    def pump(self, name, start, end, flow, head, steady_speed=False):
        shapes = {"one point": [(1, 1)], "fitted": [(0, 1.3), (1, 1), (2, 0.45)]}
        shapes |= {"listed": [(0, 1.25), (0.6, 1.15), (1.2, 0.92), (2.1, 0.5)], "power": None}
        if (points := shapes[self.rng.choices(list(shapes), [3, 3, 3, 1])[0]]) is None:
            kw = 9.81e-3 * flow * head
            self.add("PUMPS", name, start, end, "POWER", f"{kw / 0.7457 if self.us else kw:.3f}")
            return name
        speed = self.rng.choice([1, 1, 1, 0.9, 1.1])
        for x, y in points:
            self.add("CURVES", f"{name}-curve", self.lps(x * flow / speed), self.m(y * head / speed**2))
        extra = f"SPEED {speed}" if speed != 1 else ""
        if speed == 1 and not steady_speed and self.chance(0.25):
            extra = "PATTERN " + self.pattern(f"{name}-speed", 0.95, 1.08)
        self.add("PUMPS", name, start, end, "HEAD", f"{name}-curve", extra)
        return name

    def valve(self, name, kind, setting, elevation=10):
        """A valve between two new junctions, which it gives."""
        ends = [self.junction(f"{name}-{side}", elevation) for side in ("in", "out")]
        if kind == "GPV":
            for flow, loss in ((0, 0), (10, setting), (60, 5 * setting)):
                self.add("CURVES", f"{name}-loss", self.lps(flow), self.m(loss))
        written = {"FCV": self.lps(setting), "TCV": setting, "GPV": f"{name}-loss"}.get(kind, self.pressure(setting))
        self.add("VALVES", name, *ends, self.mm(150), kind, written, self.rng.choice([0, 0, 2]))
        return ends

    def tank(self, name, floor, state, width):
        level, bottom, top = {"empty": (0.5, 0.5, 6), "full": (6, 0.5, 6), "flat": (3, 3, 3)}.get(state, (3, 0.5, 6))
        extra = {"curved": f"{name}-volume", "overflows": "* YES"}.get(state, "")
        self.add("TANKS", name, *map(self.m, (floor, level, bottom, top, width)), 0, extra)
        for depth, filled in ((0, 0), (2, 1.2), (4, 4), (6, 6)) if state == "curved" else ():
            volume = filled * 0.785 * width**2 / (_FOOT**3 if self.us else 1)
            self.add("CURVES", f"{name}-volume", self.m(depth), f"{volume:.1f}")
        return name

    def switch(self, link, tank, kind="PUMP"):
        """Open a link at a low level and shut it at a high one, by controls or by rules."""
        by_rules = self.chance(0.4)
        for status, side, level in (("OPEN", "BELOW", self.m(2.5)), ("CLOSED", "ABOVE", self.m(5))):
            if by_rules:
                self.add("RULES", f"RULE {link}-{status}\nIF TANK {tank} LEVEL {side} {level}")
                self.add("RULES", f"THEN {kind} {link} STATUS IS {status}")
            else:
                self.add("CONTROLS", f"LINK {link} {status} IF NODE {tank} {side} {level}")

    # The town and its supply

    def _town(self):
        rng, thirst = self.rng, self.rng.choice([2, 4, 4, 8])
        self.town = [f"J{at}" for at in range(rng.choice([3, 4, 5, 6, 8]))]
        carried = [0 if at and self.chance(0.2) else round(rng.uniform(0.3, thirst), 2) for at in range(len(self.town))]
        if self.patterned:
            self.pattern("1", 0.4, 1.6)
            self.pattern("works", 0.2, 1.5)
        for name, demand in zip(self.town, carried, strict=True):
            self.junction(name, rng.randint(0, 30), demand, "works" if self.patterned and self.chance(0.2) else "")
            if demand and self.patterned and self.chance(0.1):
                self.add("DEMANDS", name, self.lps(demand / 2))
                self.add("DEMANDS", name, self.lps(demand / 2), "works")
        for at in range(len(self.town) - 1, 0, -1):
            carried[parent := rng.randrange(at)] += carried[at]
            ends, flow = [self.town[parent], self.town[at]], 1.5 * carried[at] + 12
            self.pipe(*ends, flow, "CV") if self.chance(0.05) else self.pipe(*rng.sample(ends, 2), flow)
        for _ in range(rng.randint(1, len(self.town) // 2 + 1)):
            self.spare.append(self.pipe(*rng.sample(self.town, 2), 8, rng.choice(["Open"] * 7 + ["CV"])))
        for name in rng.sample(self.town, 2):
            self.add("TAGS", "NODE", name, "north")
        return carried[0]

    def _supply(self):
        duty, self.lead_pump = 1.3 * self.town_demand + 12, None
        kind = self.rng.choices(["gravity", "pumped", "tank"], [5, 4, 1])[0]
        self.parts.append(kind)
        if kind != "pumped":
            source = self.reservoir("R", self.rng.randint(74, 88)) if kind == "gravity" else self.tank("R", 74, "", 45)
            self.pipe(source, "J0", duty + 15)
            return
        inlet = self.reservoir("R", 20)
        if self.chance(0.4):
            self.pipe("R", inlet := self.junction("SUCTION", self.rng.choice([5, 20])), duty + 15, length=20)
        switched = self.chance(0.6)
        self.pump("PU", inlet, self.junction("OUT", 15), duty, 56, steady_speed=switched)
        self.lead_pump = switched and "PU"
        self.pipe("OUT", "J0", duty + 15)
        if self.chance(0.3):  # a standby pump with its own lines, which a low pressure may start
            self.pipe("R", self.junction("SB-in", 12), duty, length=15)
            self.pipe(self.junction("SB-out", 12), "J0", duty)
            self.shut.append(self.pump("SB", "SB-in", "SB-out", duty, 56, steady_speed=True))
            self.add("STATUS", "SB", self.rng.choice(["Closed", 0]))
            if self.chance(0.4):
                self.add("CONTROLS", f"LINK SB OPEN IF NODE {self.anywhere()} BELOW {self.pressure(22)}")

    # Parts

    def _zone(self, name, feed, elevations):
        """Two taps in a row behind `feed`. Gives the second."""
        for at in range(2):
            tap = self.junction(f"{name}{at}", self.rng.randint(*elevations), round(self.rng.uniform(0.5, 3), 2))
            self.pipe(feed, feed := tap, 12)
        return feed

    def _valve_zone(self):
        settings = [("PRV", 35), ("PRV", 45), ("PRV", 90), ("PSV", 30), ("PSV", 48), ("FCV", 40), ("TCV", 20)]
        kind, setting = self.rng.choice([*settings, ("PBV", 4), ("GPV", 2)])
        inlet, outlet = self.valve("V", kind, setting)
        self.parts.append(kind)
        self.pipe(self.anywhere(), inlet, 15)
        last = self._zone("Z", outlet, (0, 10))
        if self.chance(0.12) and kind != "GPV":
            self.add("STATUS", "V", "Open")
        elif kind == "PRV" and self.hours and self.chance(0.5):
            lower = self.pressure(setting - 7)
            if self.chance(0.5):
                self.add("CONTROLS", f"LINK V {lower} AT TIME 4")
            else:
                self.add("RULES", f"RULE night\nIF SYSTEM TIME >= 4\nTHEN VALVE V SETTING IS {lower}")
                self.add("RULES", f"ELSE VALVE V SETTING IS {self.pressure(setting)}")
        if self.chance(0.3):  # a second feed, which only a low head opens
            self.spare.append(self.pipe(self.reservoir("BACKUP", 38), last, 12, "CV"))

    def _loop_valve(self):
        kind, setting = self.rng.choice([("FCV", 1), ("FCV", 0), ("TCV", 50), ("PRV", 30), ("PSV", 40), ("GPV", 1)])
        (inlet, outlet), (start, end) = self.valve("LV", kind, setting), sorted(self.rng.sample(self.town, 2))
        self.spare += [self.pipe(start, inlet, 8), self.pipe(outlet, end, 8)]
        if kind != "GPV" and self.chance(0.3):
            self.add("STATUS", "LV", "Closed")
            self.shut.append("LV")

    def _tower(self):
        state = self.rng.choice(["", "", "", "empty", "full", "flat", "curved", "overflows"])
        self.parts += [state] * bool(state)
        self.tank("T", self.rng.randint(66, 73), state, self.rng.randint(10, 25))
        if self.chance(0.3):  # a short, wide riser, which EPANET 2.2 may leave open under an empty tank
            self.pipe("T", self.junction("FOOT", 35), length=1, size=400)
            self.spare.append(self.pipe("FOOT", self.anywhere(), 25))
        else:
            self.spare.append(self.pipe("T", self.anywhere(), 25))
        if self.lead_pump and self.hours and state != "flat":
            self.switch(self.lead_pump, "T")

    def _break_tank(self):
        self.tank("BT", 40, self.rng.choice(["", "", "full", "curved", "overflows"]), self.rng.randint(4, 12))
        if self.chance(0.6):
            inlet, outlet = self.valve("FLOAT", "FCV", 7, 30)
            self.pipe(self.anywhere(), inlet, 10)
            self.deliveries.append(self.pipe(outlet, "BT", 10, length=20))
        else:
            self.deliveries.append(self.pipe(self.anywhere(), "BT", length=1500, size=100))
            if self.hours and self.chance(0.5):
                self.switch(self.deliveries[-1], "BT", "PIPE")
        self._zone("LOW", "BT", (0, 8))

    def _transfer(self):
        works = self.reservoir("WORKS", self.rng.randint(45, 58))
        if self.chance(0.6):
            inlet, outlet = self.valve("TV", *self.rng.choice([("FCV", 6), ("FCV", 12), ("PSV", 55), ("TCV", 900)]))
            self.pipe(self.anywhere(), inlet, 14)
            self.deliveries.append(self.pipe(outlet, works, 14))
        else:
            self.deliveries.append(self.pipe(self.anywhere(), works, length=1800, size=self.rng.choice([100, 125])))

    def _booster(self):
        self.pipe(self.anywhere(), self.junction("B-in", 25), 15)
        stored, cut_out = self.chance(0.5), self.chance(0.3)
        self.pump("BOOST", "B-in", self.junction("B-out", 25), 12, 36, steady_speed=stored or cut_out)
        last = self._zone("HIGH", "B-out", (48, 62))
        if stored:
            self.pipe(self.tank("HT", 100, "", 12), last, 14)
            if self.hours:
                self.switch("BOOST", "HT")
        if cut_out:
            self.add("CONTROLS", f"LINK BOOST CLOSED IF NODE B-in BELOW {self.pressure(15)}")

    def _second_source(self):
        source = self.reservoir("R2", self.rng.randint(70, 80))
        self.spare.append(self.pipe(source, self.anywhere(), 20, self.rng.choice(["Open", "Open", "CV"]), 900))

    def _emergency_supply(self):
        inlet, outlet = self.valve("EV", "PRV", 35)
        self.pipe(self.reservoir("NEIGHBOUR", 80), inlet, 25)
        self.pipe(outlet, self.anywhere(), 25)

    def _well(self):
        pattern = self.pattern("well", 0.5, 1.2) if self.patterned and self.chance(0.5) else ""
        self.junction("WELL", 10, -self.town_demand * self.rng.uniform(0.1, 0.3), pattern)
        self.pipe("WELL", self.anywhere(), 8, self.rng.choice(["Open", "CV"]), self.rng.randint(300, 3000))

    def _emitter(self):
        flow = 0.3 * _PER_LPS[self.units] / float(self.pressure(1)) ** 0.5
        self.add("EMITTERS", self.anywhere(), f"{flow:.5g}")

    def _ridge(self):
        self.pipe(self.anywhere(), self.junction("RIDGE", self.rng.randint(55, 72)), 15)
        self._zone("VALE", "RIDGE", (0, 15))

    def _boundary(self):
        self.pipe(*self.rng.sample(self.town, 2), 25, "Closed")

    def _island(self):
        self.pipe(self.junction("X1", 5), self.junction("X2", 5))

    def _timed_pipe(self):
        name = self.pipe(*self.rng.sample(self.town, 2), 10)
        shut, reopened = self.rng.choice([("TIME 2", "TIME 7"), ("CLOCKTIME 3 AM", "CLOCKTIME 9 AM")])
        self.add("CONTROLS", f"LINK {name} CLOSED AT {shut}\nLINK {name} OPEN AT {reopened}")

    def _turns(self):
        """A tap that is shut off, and draws nothing, until the fourth hour."""
        pattern = self.pattern("turn", 0, 0, [0] * 2 + [1] * 22)
        name = self.pipe(self.anywhere(), self.junction("FIELD", 20, 4, pattern), 8, "Closed")
        self.add("CONTROLS", f"LINK {name} OPEN AT TIME 4")

    def _written(self):
        start = 0 if "turns" in self.parts else self.rng.choice([0, 0, 4])
        times = [f"DURATION {self.hours}", *(f"{each} TIMESTEP 2" for each in ("HYDRAULIC", "PATTERN", "REPORT"))]
        times += [f"PATTERN START {start}", f"START CLOCKTIME {self.rng.choice([12, 12, 2])} AM"]
        options = [f"UNITS {self.units}", f"HEADLOSS {self.law}", f"DEMAND MULTIPLIER {self.rng.choice([1, 1, 1.2])}"]
        options += ["DEMAND MODEL PDA", f"REQUIRED PRESSURE {self.pressure(15)}"] * self.chance(0.04)
        blocks = {"TITLE": [", ".join(self.parts)], **{name: self.lines[name] for name in _ORDER.split()}}
        blocks |= {"TIMES": times, "OPTIONS": options}
        return "".join("\n".join([f"[{name}]", *lines, ""]) for name, lines in blocks.items() if lines)
