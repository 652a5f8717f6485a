"""Judge a model as it is."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from netsize.api.options import CheckOptions, design_overrides, spell_out_options
from netsize.api.result import Result
from netsize.hydraulics.study import Study
from netsize.hydraulics.water_age import require_period
from netsize.model.file import ModelFile, read_model
from netsize.model.network import Network
from netsize.report.design.conditions import by_id
from netsize.report.design.findings import check_findings
from netsize.sizing.result.review import review
from netsize.sizing.variables.pipes import USUAL_SLOPE
from netsize.spec.design import Design
from netsize.spec.design_file import load_design
from netsize.spec.quantities import show

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel


@spell_out_options
def check(
    model: "str | PathLike[str] | WaterNetworkModel",
    design: str | PathLike[str] | Mapping[str, Any] | None = None,
    *,
    against: "str | PathLike[str] | WaterNetworkModel | None" = None,
    **options: Unpack[CheckOptions],
) -> Result:
    """Judge a model against every criterion and load case, and suggest sizes at a `slope`. Settings are as in `size`.

    With `against`, also find what changed from that model to this one. Only this one is judged.
    """
    source = read_model(model)
    if options["water_age"]:
        require_period(source)
    brief = _for_checking(load_design(design, design_overrides(options), source.network), source.network)
    other = None if against is None else read_model(against)
    for each in filter(None, (source, other)):
        each.require_diameters()
    if progress := options["progress"]:
        progress("Simulating every case")
    earlier = as_it_stands(other, brief, source.network) if other else None
    return Result(check_findings(review(Study(source, brief, as_built=True)), earlier, options["water_age"]))


def _for_checking(brief: Design, network: Network) -> Design:
    """Without the settings that only sizing uses, and with the slope at which sizes are suggested."""
    unused = ("existing", "pump_margin", "protect_input")
    readings = {name: text for name, text in brief.readings.items() if not name.startswith(unused)}
    settings = {name: value for name, value in brief.settings.items() if not name.startswith(unused)}
    if settings["slope_m_per_km"] == "auto":
        readings["slope"], settings["slope_m_per_km"] = show(USUAL_SLOPE, "slope", network.units), 1e3 * USUAL_SLOPE
    readings["slope"] += ", for suggested sizes"
    return replace(brief, existing="replace", readings=readings, settings=settings)


def as_it_stands(model: ModelFile, brief: Design, network: Network) -> Study:
    """The base case of a model, under the prices and limits of a brief that was read for another network."""
    own, criteria = model.network, brief.criteria
    limits = {
        name: by_id(getattr(criteria, name), network.node_ids, own.node_ids)
        for name in ("node_min_pressure", "node_max_pressure")
    }
    limits |= dict.fromkeys(("link_min_flow", "link_max_flow"), np.full(len(own.link_ids), np.nan))
    catalog_of = np.where(own.is_pipe, by_id(brief.catalog_of, network.link_ids, own.link_ids, 0), -1)
    slopes = by_id(brief.target_slope, network.link_ids, own.link_ids)
    brief = replace(
        brief, catalog_of=catalog_of, target_slope=slopes, same_size=(), cases=(), fire=None, outage=None, taper=False
    )
    return Study(model, replace(brief, criteria=replace(criteria, **limits)), as_built=True)  # type: ignore[arg-type]
