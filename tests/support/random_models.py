"""Size small random models under random designs, and list the faults that the judge finds in the results.

A longer hunt than the tests make, from the folder `tests`: python -m support.random_models FIRST_SEED LAST_SEED

It prints a line for each fault, keeps that model's folder, and ends with counts. The faults are:

  false pass   the result says "met", and the judge refuses it
  crash        an exception, or no answer in a minute
  harm         the result breaks a rule that the input keeps, though it may keep the input's sizes
  refused      a model or design that EPANET runs is refused
  unreported   the result is unmet, and the judge finds an element that it does not name
  silent       EPANET warns of a pump, a PRV or an FCV in the written file, and the result does not mention it
  gave up      the result is unmet, and a plain design passes
  false alarm  the result is unmet, and the judge finds nothing
"""

import argparse
import json
import random
import re
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from support import judge
from support.models import named, price
from support.random_network import SIZES, RandomNetwork

import netsize

KINDS = ["false pass", "crash", "harm", "refused", "unreported", "silent", "gave up", "false alarm"]


def random_design(model, folder):
    """A design as a dict, and the bores of its catalog in mm. Its tables are written to `folder`."""
    rng, chance = model.rng, model.chance

    def some(names, most):
        return rng.sample(names, rng.randint(1, min(most, len(names))))

    def table(name, header, rows):
        (path := folder / f"{name}.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows), ""]))
        return str(path)

    sizes = rng.choice([SIZES] * 12 + [[200], [100, 300], [90, 140, 220, 310]])
    header, rows = "inner_diameter_mm,cost_per_m", [(size, price(size)) for size in sizes]
    if chance(0.2):  # a light class, and a heavy one that is narrower and dearer
        header += ",pressure_rating_bar"
        rows = [(*row, 6) for row in rows] + [(size - 6, price(1.2 * size), 16) for size in sizes]
    criteria = {"min_pressure": rng.choice([10, 20, 20, 25]), "max_velocity": rng.choice([1.5, 2, 2, "none", "none"])}
    for share, key, values in (
        (0.12, "max_pressure", [85, 100, 120]),
        (0.05, "max_slope", [0.01, 0.03]),
        (0.1, "min_pressure_when", ["drawing"]),
        (0.08, "protect_input", [False] if model.placeholder else [False, True]),
        (0.08, "pump_margin", [0.01, 0.2]),
        (0.08, "tank_drop", [0.1, 1.5]),
        (0.04, "peak", [False]),
    ):
        criteria |= {key: rng.choice(values)} if chance(share) else {}
    if model.deliveries and chance(0.3):
        limits = [(rng.choice(model.deliveries), *rng.choice([(2, ""), (4, ""), (2, 15), ("", 12)]))]
        criteria["link_limits"] = table("links", "link,min_flow_lps,max_flow_lps", limits)
    if chance(0.08):
        limits = [(name, *rng.choice([(8, ""), (30, ""), ("", 85)])) for name in some(model.town, 2)]
        criteria["node_limits"] = table("nodes", "node,min_pressure_m,max_pressure_m", limits)

    choice = {"existing": "replace" if model.placeholder else rng.choice(["replace"] * 5 + ["upgrade", "parallel"])}
    if chance(0.2) and model.placeholder != 0.0001:
        choice[rng.choice(["keep", "keep", "only"])] = some(model.pipes, 3)
    elif chance(0.1):
        choice["same_size"] = [rng.sample(model.pipes[:4], 2)]
    design = {"catalog": table("catalog", header, rows), "criteria": criteria, "pipes": choice}
    if chance(0.35):
        design["slope"] = rng.choice([0.001, 0.005, 0.03])
    if chance(0.35):
        case = {"name": "other", "demand_factor": rng.choice([0.5, 1, 1.3, 1.8])}
        case |= {"nodes": rng.choice([["tag:north"], some(model.taps, 3)])} if chance(0.3) else {}
        case |= {"closed": some(model.spare, 1)} if chance(0.4) else {}
        case |= {"open": some(model.shut, 1)} if model.shut and chance(0.7) else {}
        design["case"] = [case | ({"min_pressure": 15} if chance(0.2) else {})]
    if chance(0.3):
        fire = {"flow": rng.choice([0.005, 0.008, 0.016])}
        fire |= {} if chance(0.15) and "island" not in model.parts else {"nodes": some(model.taps, 3)}
        fire |= {"case": "other"} if "case" in design and chance(0.5) else {}
        design["fire"] = fire | ({"together": [rng.sample(model.town, 2)]} if chance(0.2) else {})
    if chance(0.2):
        design["outage"] = {} if chance(0.2) else {"pipes": some(model.pipes, 5)}
    return design, [row[0] for row in rows]


def passing_design(source, design, sizes):
    """A plain design that passes with room to spare, if there is one: a single size, or the input a little wider."""
    choice = design["pipes"]
    if choice["existing"] == "parallel":
        return None
    old = judge.pipes(source).bore * 1000
    old = old[choice.get("only", old.index)].drop(choice.get("keep", []))
    sizes = sorted(sizes)
    trials = [dict.fromkeys(old.index, size) for size in sizes[-6:]]
    if "same_size" not in choice:
        wider = {name: [size for size in sizes if size > bore - 0.01] + sizes[-1:] * 2 for name, bore in old.items()}
        trials += [{name: above[step] for name, above in wider.items()} for step in (0, 1)]
    for trial in trials:
        if choice["existing"] == "upgrade":
            trial = {name: max(size, round(old[name], 4)) for name, size in trial.items()}
        bores = {name: size / 1000 for name, size in trial.items()}
        if not judge.breaches(source, source, design, slack=-0.01, bores=bores):
            return trial
    return None


def _harm(source, design, sizes, missed):
    """What the result breaks and the input keeps."""
    bores = judge.pipes(source).bore
    may_stay = design["pipes"]["existing"] != "replace" or set((1000 * bores).round(2)) <= set(sizes)
    if not (missed and may_stay and "same_size" not in design["pipes"] and judge.working(source, design)):
        return set()
    own = judge.breaches(source, source, design, slack=0, bores=dict(bores))
    if any(criterion == "pressure_rating" for criterion, _, _ in own):  # the input's sizes are then not on offer
        return set()
    known = {breach[:2] for breach in own}
    return {each for each in missed if (each[0], each[1].removesuffix("_twin")) not in known}


def _unmentioned(sized, result):
    said = " ".join([*result.warnings, *result.violations.message, *result.violations.element])
    devices = set(re.findall(r"(?m)^(?:Pump|PRV|FCV) (\S+)", "\n".join(judge.warnings(sized))))
    return sorted(name for name in devices if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", said))


def faults(seed, folder):
    """What became of one seed ("met", "unmet" or "refused"), and a line for each fault, which starts with its kind."""
    model, source = RandomNetwork(random.Random(seed)), folder / "model.inp"
    design, sizes = random_design(model, folder)
    source.write_text(model.text)
    (folder / "design.json").write_text(json.dumps(design, indent=1))
    try:
        result = netsize.size(source, design)
    except netsize.InputError as error:
        return "refused", [f"refused: {error}"]
    result.write(folder / "out")
    sized, listed = folder / "out" / "model_sized.inp", named(result)
    missed = judge.breaches(source, sized, design, slack=judge.TOLERANCE)
    unlisted = sorted(each for each in missed if each[:2] not in {breach[:2] for breach in listed})
    found = {"false pass" if result.met else "unreported": unlisted, "silent": _unmentioned(sized, result)}
    if not result.met:
        found["harm"] = sorted(_harm(source, design, sizes, missed))
        if not missed and not judge.breaches(source, sized, design, slack=0):
            found["false alarm"] = sorted(listed)
        elif trial := passing_design(source, design, sizes):
            found["gave up"] = [sorted(listed)[0], f"though these sizes pass: {trial}"]
    return "met" if result.met else "unmet", [f"{kind}: {found[kind][:4]}" for kind in KINDS if found.get(kind)]


def _too_long(*_):
    raise TimeoutError("no answer in a minute of CPU time")


def _hunt(kept, seed):
    shutil.rmtree(folder := kept / str(seed), ignore_errors=True)
    folder.mkdir(parents=True)
    started, timed = time.process_time(), hasattr(signal, "setitimer")
    if timed:
        signal.signal(signal.SIGPROF, _too_long)
        signal.setitimer(signal.ITIMER_PROF, 60)
    try:
        verdict, found = faults(seed, folder)
    except Exception as error:
        (folder / "traceback.txt").write_text(traceback.format_exc())
        place = traceback.extract_tb(error.__traceback__)[-1]
        verdict, found = "crashed", [f"crash: {error!r} in {Path(place.filename).name}:{place.lineno}"]
    if timed:
        signal.setitimer(signal.ITIMER_PROF, 0)
    if not found:
        shutil.rmtree(folder)
    return folder, verdict, found, time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--keep", type=Path, default=Path(tempfile.gettempdir(), "netsize-random"), metavar="FOLDER")
    options = parser.parse_args()
    verdicts, kinds, seconds = Counter(), Counter(), 0.0
    with ProcessPoolExecutor(options.jobs) as pool:
        seeds = range(options.first, options.last + 1)
        for folder, verdict, found, spent in pool.map(partial(_hunt, options.keep), seeds):
            verdicts[verdict] += 1
            seconds += spent
            for line in found:
                kinds[line.partition(":")[0]] += 1
                print(folder, " ".join(line.split()), sep="  ", flush=True)
    print(f"{len(seeds)} models in {seconds:.0f} s of CPU:", ", ".join(f"{n} {name}" for name, n in verdicts.items()))
    print(", ".join(f"{kind}: {kinds[kind]}" for kind in KINDS))
    return any(kinds[kind] for kind in KINDS[:3])


if __name__ == "__main__":
    sys.exit(main())
