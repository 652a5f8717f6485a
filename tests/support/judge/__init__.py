"""A second opinion on a sized file: plain runs of EPANET 2.2 and 2.3, and no code of netsize.

A design is a design file, or a dict of that shape. Where a rule can be read in two ways, the judge takes the milder:
its job is that nothing passes which an engineer would clearly refuse.
"""

from contextlib import ExitStack

from . import design as files
from . import limits, supply, toolkit
from .runs import opened
from .trial import Trial

__all__ = ["breaches", "has_epanet_2_3", "opened", "pipes", "simulate", "warnings", "working"]

TOLERANCE = 0.02  # 2 cm, or 0.1 % of a flow
_BY_FLOW = {"reservoir_inflow", "valve_flow", "tank_inflow", "link_min_flow", "link_max_flow", "pump_runout"}


def has_epanet_2_3():
    return toolkit.library("2.3") is not None


def simulate(path, version="2.2", **load):
    with opened(path, version) as model:
        return model.run(**load)


def warnings(path, version="2.2"):
    with opened(path, version) as model:
        return model.warnings()


def pipes(path):
    with opened(path) as model:
        return model.links.iloc[model.network.pipes]


def working(source, design=None):
    """Whether the input has a service to keep, and is not just placeholders."""
    with opened(source) as model:
        return bool(Trial([model], [model], files.read(design), checking=True).working)


def breaches(source, sized, design=None, slack=1e-3, bores=None, every=False):
    """Each (criterion, element, case) that the sized file misses by more than `slack`, with other `bores` if given.

    A file against itself is judged as `check` does, by the rules that need no input. An element that fails in several
    fires or outages is listed under the worst, unless `every` is set. What EPANET 2.2 passes, 2.3 must pass too,
    wherever it balances: it can fail to at a PSV that is well above its setting.
    """
    design, checking = files.read(design), source == sized and not bores
    with ExitStack() as stack:
        versions = ["2.2", "2.3"] if has_epanet_2_3() else ["2.2"]
        old, new = ([stack.enter_context(opened(path, each)) for each in versions] for path in (source, sized))
        for model in new:
            model.resize(bores or {})
        first = Trial(old, new, design, checking)
        rules = [*limits.RULES, supply.stated_flows, *([] if checking else supply.AGAINST_INPUT)]
        found = _missed(first, rules, slack, every)
        if found or len(versions) == 1:
            return found
        second = Trial(old[1:], new[1:], design, checking)
        second.working = first.working
        if not (second.before.balanced and second.after.balanced):
            return set()
        second.cases = [case for case in second.cases if case.after.balanced]
        second.whole_runs = [case for case in second.whole_runs if case.after.balanced]
        # Not the rules of supply: 2.3 can go on filling a full tank, which inflates the input's deliveries.
        found = _missed(second, limits.RULES, max(slack, TOLERANCE), every)
        # 2.3 draws on a tank for one more step if it ends a few microns above empty. 2.2 has passed without that water.
        return {each for each in found if each[0] != "tank_empty"}


def _missed(trial, rules, slack, every):
    mishaps, worst = {case.name for case in trial.cases if case.mishap and not every}, {}
    for rule in rules:
        for criterion, case, excesses in rule(trial):
            allowed = max(slack, TOLERANCE) if slack > 0 and (criterion in _BY_FLOW or case == "static") else slack
            for element, excess in excesses.items():
                key = criterion, element, None if case in mishaps else case
                if excess > allowed and (key not in worst or excess > worst[key][0] + 1e-6):
                    worst[key] = excess, case
    return {(criterion, element, case) for (criterion, element, _), (_, case) in worst.items()}
