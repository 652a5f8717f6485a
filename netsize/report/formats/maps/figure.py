"""A network as a matplotlib figure."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch

from netsize.errors import InputError
from netsize.model.network import NodeKind
from netsize.report.design.findings import Findings
from netsize.report.formats.maps.geometry import drawing
from netsize.report.formats.maps.layers import BLACK, GREY, design_layers


def plot_network(findings: Findings, name: str, before: bool, axes: Axes | None) -> Axes:
    drawn = drawing(findings.after.network, findings.before.network if findings.before else None)
    layers = {layer.name: layer for layer in design_layers(findings, drawn)}
    if name not in layers:
        raise InputError(f'There is no layer "{name}". Choose one of {", ".join(layers)}.')
    layer = layers[name]
    shown, size = (each.before if before else each.after for each in (layer, layers["size"]))
    if shown is None or size is None:
        raise InputError(f'This result has no "before" for the layer "{name}".')
    axes = axes or pyplot.subplots(figsize=(9, 6), layout="constrained")[1]
    classes = layer.classes(shown)
    known = classes >= 0
    colours = np.where(known, np.array(layer.colours)[classes], GREY)
    widths = 0.4 + 2.6 * np.nan_to_num(size.values / np.nanmax(size.values))
    lines = np.split(drawn.points, drawn.starts[1:-1])
    axes.add_collection(LineCollection(lines, colors=GREY if layer.on_nodes else colours.tolist(), linewidths=widths))
    x, y = drawn.xy.T
    if layer.on_nodes:
        axes.scatter(x[known], y[known], s=np.clip(6000 / len(known), 1, 40), c=colours[known], linewidths=0, zorder=3)
    for kind, marker in ((NodeKind.RESERVOIR, "v"), (NodeKind.TANK, "s")):
        axes.scatter(x[drawn.node_kind == kind], y[drawn.node_kind == kind], marker=marker, c=BLACK, zorder=4)
    keys = [Patch(color=layer.colours[at], label=label) for at, label in layer.legend(shown)]
    legend = axes.legend(
        handles=keys, title=layer.heading(shown), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # a catalog's label may hold dollar signs
    axes.set_title(f"{(findings.source if before else findings.model).name}\n{drawn.note}".strip(), parse_math=False)
    axes.set_aspect("equal")
    axes.autoscale()
    axes.set_axis_off()
    return axes
