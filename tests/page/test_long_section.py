"""The layout of the long section, for the examples and for networks drawn at random."""

import random
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import combinations
from pathlib import Path
from threading import Thread

import pytest

from hydrotwin import load_plant
from hydrotwin.api.description import describe
from hydrotwin.live.hub import Hub
from hydrotwin_schemas.site import Limits
from tests.support.paths import EXAMPLES, ROOT

TANGLE = Path(__file__).with_name("tangle.yaml")
LAY_OUT = """async (descriptions) => {
  const { Plant } = await import("/core/plant.js");
  const { layOut } = await import("/section/layout.js");
  return descriptions.map((description) => {
    const { edges, width } = layOut(new Plant(description), 1200);
    const plain = ({ id, from, to, lane }) => [id, { left: from.x, right: to.x, lane }];
    return { width, edges: Object.fromEntries(edges.map(plain)) };
  });
}"""


class Files(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def lay_out(page):
    handler = partial(Files, directory=ROOT / "service" / "hydrotwin" / "web")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            page.route("**/favicon.ico", lambda route: route.fulfill())
            page.goto(f"http://127.0.0.1:{server.server_port}/section/")
            yield partial(page.evaluate, LAY_OUT)
        finally:
            server.shutdown()


def described(path):
    return describe(path.stem, Hub(load_plant(path), 0.1), Limits()).model_dump(mode="json")


def check_nothing_overlaps(edges):
    for edge in edges.values():
        assert 0 <= edge["left"] < edge["right"] - 10
        assert edge["lane"] >= 0
    for a, b in combinations(edges.values(), 2):
        shared = min(a["right"], b["right"]) - max(a["left"], b["left"])
        assert a["lane"] != b["lane"] or shared < 1e-6


def test_every_example_fills_its_room_with_its_machines_in_one_column_in_order(lay_out):
    plants = [described(path) for path in [*sorted(EXAMPLES.glob("*.yaml")), TANGLE]]
    for plant, layout in zip(plants, lay_out(plants), strict=True):
        edges = layout["edges"]
        check_nothing_overlaps(edges)
        assert layout["width"] == pytest.approx(1200, abs=1)
        assert edges.keys() >= plant["pipes"].keys()
        machines = [edges[i] for i, e in plant["elements"].items() if "rated_power" in e["sizes"]]
        assert len({round(machine["left"]) for machine in machines}) == 1
        lanes = [machine["lane"] for machine in machines]
        assert lanes == sorted(set(lanes))


def test_water_runs_left_to_right_whichever_way_the_file_gives_a_pipe(lay_out):
    edges = lay_out([described(TANGLE)])[0]["edges"]
    path = ["south_tunnel", "new_tunnel_a", "new_tunnel_b", "penstock", "unit2", "draft_tube2"]
    lefts = [edges[name]["left"] for name in [*path, "tailrace"]]
    assert lefts == sorted(lefts)
    assert edges["south_tunnel"]["right"] == pytest.approx(edges["north_tunnel"]["right"])


def random_network(rng):
    """A tree with further links that close loops, and lakes and outlets anywhere."""
    count = rng.randint(2, 25)
    links = [(rng.randrange(i), i) for i in range(1, count)]
    links += [rng.sample(range(count), 2) for _ in range(rng.randint(0, 5))]
    elements, pipes = {}, {}
    for i, link in enumerate(links):
        kind = "pipe" if i == 0 else rng.choice(["pipe"] * 5 + ["valve", "francis", "pump"])
        nodes, sizes = rng.sample([f"n{n}" for n in link], 2), {"length": 10 ** rng.uniform(0, 4)}
        elements[f"e{i}"] = {"type": kind, "nodes": nodes, "sizes": sizes}
        if kind == "pipe":
            pipes[f"e{i}"] = {"elevation": [0, 0]}
    for i, kind in enumerate(["reservoir", *rng.choices(["tailwater", "pelton"], k=3)]):
        sizes = {"level": rng.choice([0, 100]), "elevation": 0}
        elements[f"b{i}"] = {"type": kind, "nodes": [f"n{rng.randrange(count)}"], "sizes": sizes}
    return {"elements": elements, "pipes": pipes}


def test_no_network_makes_two_parts_share_a_place(lay_out):
    for layout in lay_out([random_network(random.Random(seed)) for seed in range(150)]):
        check_nothing_overlaps(layout["edges"])
