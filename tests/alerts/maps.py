"""A small map of two districts, and the means to make others."""

import json

# Two squares that share arc 0, and a hole in the western one. A step is 0.001 degrees.
ARCS = [
    [[10, 0], [0, 10]],
    [[10, 10], [-10, 0], [0, -10], [10, 0]],
    [[10, 0], [10, 0], [0, 10], [-10, 0]],
    [[4, 4], [0, 2], [2, 0], [-2, -2]],
]
TRANSFORM = {"scale": [0.001, 0.001], "translate": [139.8, 33.1]}


def district(name, arcs, sort="避難指示", state="発令", **more):
    properties = {"area_name": name, "sort": sort, "issue_or_lift": state, **more}
    return {"type": "MultiPolygon", "arcs": [arcs], "properties": properties}


WEST, EAST = district("大賀郷", [[0, 1], [3]]), district("三根", [[2, -1]])


def topojson(*geometries, arcs=ARCS, transform=TRANSFORM):
    objects = {"geodata": {"type": "GeometryCollection", "geometries": geometries or [WEST, EAST]}}
    whole = {"type": "Topology", "transform": transform, "arcs": arcs, "objects": objects}
    return json.dumps(whole, ensure_ascii=False).encode()
