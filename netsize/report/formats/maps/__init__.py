"""The network in plan: where it is drawn, its colours, figures and GIS layers."""
