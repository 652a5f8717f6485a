"""Sheets of nodes and pipes, and their headings."""

import pandas as pd
import pytest

import netsize
from netsize import InputError

GPM = 6.30901964e-5


@pytest.fixture
def build(saved):
    def from_text(pipes="id,from,to,length\np,s,a,100", junctions="id,elevation,demand\na,10,1", **options):
        return netsize.build(saved(pipes, ".csv"), junctions=saved(junctions, ".csv"), **{"source": "s,60"} | options)

    return from_text


@pytest.mark.parametrize(
    ("header", "length", "diameter"),
    [
        ("Pipe ID,Start Node,End Node,Length (m),Diameter (mm)", 100, 0.1),
        ("dc_id,node1,node2,length,DIAM", 100, 0.1),
        ("Label,FromNode,ToNode,LengthFt,dia_cm", 30.48, 1),
        ("Link,Upstream node,Downstream node,Length in km,Inner diameter [in]", 1e5, 2.54),
    ],
)
def test_headings_as_people_write_them(build, reread, header, length, diameter):
    pipe = reread(build(f"Scheme A\n\n{header}\n007,s,a,100,100")).get_link("007")
    assert (pipe.start_node_name, pipe.end_node_name) == ("s", "a")
    assert (pipe.length, pipe.diameter) == pytest.approx((length, diameter))


@pytest.mark.parametrize(
    ("heading", "flow"),
    [("Base Demand (gpm)", GPM), ("demand_m3_h", 1 / 3600), ("Demand (m³/day)", 1 / 86400), ("Q l/s", 1e-3)]
    + [("demand_lpd", 1e-3 / 86400), ("Demand (litres per second)", 1e-3)],
)
def test_units_come_from_headings(build, reread, heading, flow):
    node = reread(build(junctions=f"Node;Elev (ft);{heading}\na;10,5;1,250")).get_node("a")
    assert (node.elevation, node.base_demand) == pytest.approx((10.5 * 0.3048, 1.25 * flow))


def test_bare_headings_take_the_model_s_units_and_the_summary_says_so(build, reread):
    built = build("id,from,to,length,size\np,s,a,100,6", units="gpm")
    pipe = reread(built).get_link("p")
    found = pipe.length, pipe.diameter, pipe.start_node.base_head, pipe.end_node.base_demand
    assert found == pytest.approx((30.48, 0.1524, 18.288, GPM))
    assert 'demand = "demand" in gpm (assumed)' in str(built)


def test_column_overrides_a_heading_gives_it_a_unit_or_shuts_it_out(build, reread):
    column = {"elevation": "COTA_T", "pipes.diameter": "size (in)", "demand": "none"}
    built = build("id,from,to,length,size\np,s,a,100,6", "id,elevation,COTA_T,demand\na,1,2,3", column=column)
    pipe = reread(built).get_link("p")
    assert (pipe.diameter, pipe.end_node.elevation, pipe.end_node.base_demand) == pytest.approx((0.1524, 2, 0))
    assert "Not used: elevation, demand" in str(built)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"junctions": "id,elevation,demnad\na,1,1"}, '"demnad" is not understood'),
        ({"junctions": "id,elevation,Q (kg/s)\na,1,1"}, "is not understood"),
        ({"junctions": "id,elevation,demand (L/s),demand (gpm)\na,1,1,1"}, "has both"),
        ({"junctions": "id,elevation\na,high"}, 'line 2: elevation "high" is not a number'),
        ({"junctions": "id,elevation,demand\na,1,1\nTotal,1,1"}, "line 3: this row is a total"),
        ({"junctions": "id,elevation\na,"}, "no elevation: a"),
        ({"junctions": "id,elevation\na,1\na,2"}, 'line 3: the id "a" is also'),
        ({"junctions": "id,elevation\nA,1"}, 'line 2: the node "a" is not among.*Did you mean "A"'),
        ({"junctions": "id,elevation,demand\na,1,1\ns,1,1"}, "is a source too"),
        ({"junctions": "id,elevation,demand\na,1,1\nb,1,2"}, "b: on no pipe, 2 L/s"),
        ({"pipes": 'id,from,to,length\np,s,a,"1,200"'}, "ambiguous"),
        ({"pipes": "id,from,to,length\np,s,a,0"}, "line 2: a length must be above 0"),
        ({"pipes": "id,from,to\np,s,a"}, "needs a column for the length"),
        ({"pipes": "id,from,length\np,s,1"}, "pipes.end=HEADING"),
        ({"pipes": "id,from,to,length\np,s,a,1\np,s,a,1"}, "line 3: another pipe has this id"),
        ({"pipes": "id,from,to,length,diameter\np,s,a,1,12"}, r"pipes.diameter=diameter \(in\)"),
        ({"pipes": "id,from,to,length,roughness\np,s,a,1,0.1"}, "--headloss"),
        ({"column": {"elevation": "height"}}, 'has a column "height"'),
        ({"column": {"colour": "id"}}, "not a column that netsize reads"),
        ({"source": "1,2,60"}, "no coordinates"),
        ({"source": "60"}, "X,Y,HEAD"),
        ({"demand": "1 L/s"}, "--demand is given too"),
        ({"pattern": "1,1,1,1,1,1,1"}, "divide a day"),
        ({"hydrant_test": "a,30,40,10"}, "must be above the residual"),
        ({"hydrant_test": "b,40,30,10"}, "no such junction"),
    ],
)
def test_refusals(build, options, message):
    with pytest.raises(InputError, match=message):
        build(**options)


def test_roughness_status_and_tanks_from_the_sheets_of_one_workbook(tmp_path, reread):
    pipes = {"ID": [1, 2], "Node1": [9, 7], "Node2": [7, 8], "Length": [50, 60], "DN": ["DN 100", None]}
    sheets = {
        "Pipes": pipes | {"Roughness (mm)": [0.5, None], "Status": ["CV", "open"]},
        "Nodes": {"ID": [7, 8], "Elevation": [5, 30]},
        "Tanks": {"ID": [8], "InitLevel": [2], "MaxLevel": [4], "Diameter": [9]},
        "Other": {"ID": [9], "Total Head (m)": [50]},
    }
    with pd.ExcelWriter(path := tmp_path / "scheme.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    with pytest.warns(UserWarning, match="headloss formula"):
        model = reread(netsize.build(path, junctions=path, tanks=path, reservoirs=f"{path}:Other"))
    pipe, tank = model.get_link("1"), model.get_node("8")
    assert model.options.hydraulic.headloss == "D-W" and pipe.check_valve
    assert (pipe.diameter, pipe.roughness, model.get_link("2").roughness) == pytest.approx((0.1, 5e-4, 1e-4))
    assert (tank.elevation, tank.init_level, tank.min_level, tank.max_level, tank.diameter) == (30, 2, 0, 4, 9)


def test_coordinates_need_a_system_only_where_lengths_come_from_them(build, reread):
    nodes = "id,x,y,z,people\ns,0,0,,0\na,300,400,10,200"
    model = reread(build(junctions=nodes, demand="432 L/d", per="people"))
    assert model.get_node("a").coordinates == (300, 400) and model.get_node("a").base_demand == pytest.approx(1e-3)
    with pytest.raises(InputError, match="--crs"):
        build("from,to\ns,a", nodes)
    assert build("from,to\ns,a", nodes, crs="local m").summary["length_m"] == 500
    assert "measured on the map: P1" in build("from,to,length\ns,a,", nodes, crs="local m").warnings[0]


def test_an_accent_matches_however_it_was_typed(build):
    assert build("from,to,length\ns,Z\u00fcrich,9", "id,elevation\nZu\u0308rich,1").summary["junctions"] == 1
