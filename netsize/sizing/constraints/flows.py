"""Flow-control valves still get their flow, and links get the flows that link_limits states."""

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.study import Study
from netsize.hydraulics.toolkit import Status
from netsize.model.network import LinkKind
from netsize.model.topology import downstream
from netsize.sizing.constraints.deliveries import FlowLimit, fed_by_stated_flows

_REACHED = 0.99  # of a setting


class _OwnFlow(FlowLimit):
    """Of single links, each with its twin."""

    def signs(self, study: Study) -> np.ndarray:
        members, watched = self.members(study), study.simulator.watched[:, None]
        return 1.0 * ((watched == members) | (watched == [study.twins.get(link, -1) for link in members.tolist()]))


class ValveFlow(_OwnFlow):
    """With placeholder sizes, the widest pipes show whether the valve can reach its setting."""

    name, element, words = "valve_flow", "valve", "flow"

    def members(self, study: Study) -> np.ndarray:
        return np.flatnonzero(study.network.link_kind == LinkKind.FCV)

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        source, criteria, run = study.source, study.design.criteria, study.reference(BASE, fine)
        simulator, valves, had = source.simulator, self.members(source), self.in_reference(study, fine)
        setting, flow = run.setting[:, simulator.slot(valves)], run.flows[:, simulator.column(valves)]
        setting = np.where(run.status[:, simulator.slot(valves)] > Status.CLOSED, setting, 0)
        reached = ((flow >= _REACHED * setting * simulator.engine.flow_factor) & (setting > 0)).any(axis=0)
        replaced = fed_by_stated_flows(study)[source.network.ends[valves, 1]]
        if len(capped := np.flatnonzero(~np.isnan(criteria.link_max_flow))):  # a valve that feeds one cannot be held
            replaced |= downstream(source.network, -run.busiest.flow, capped)[source.network.ends[valves, 0]]
        return np.where(reached & ~replaced & (had > 0), had * (1 - criteria.pump_margin), -np.inf)


class LinkMinFlow(_OwnFlow):
    name, element, words = "link_min_flow", "link", "mean flow"
    remedy = "Check the heads at its ends, its direction, and its line in link_limits."

    def _stated(self, study: Study) -> np.ndarray:
        criteria = study.design.criteria
        return criteria.link_max_flow if self.is_upper else criteria.link_min_flow

    def members(self, study: Study) -> np.ndarray:
        return study.links[~np.isnan(self._stated(study))]

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        stated = self._stated(study)
        return stated[~np.isnan(stated)]


class LinkMaxFlow(LinkMinFlow):
    name, is_upper = "link_max_flow", True
    remedy = "Limit the flow with a valve, offer smaller sizes, or check its line in link_limits."
