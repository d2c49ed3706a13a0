import gzip

import osmium
import pytest

from odt_stream.formats.streets import cache as network_cache
from odt_stream.formats.streets.osm import graph
from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.places import find_node
from odt_stream.model.errors import InputError
from tests.kit import write

# 1 2 3
# 4 5 6   About 111 m apart.
# 7 8 9
GRID = {n: (1 - (n - 1) // 3 * 0.001, 1 + (n - 1) % 3 * 0.001) for n in range(1, 10)}


def tags(words):
    return "".join('<tag k="{}" v="{}"/>'.format(*w.replace("~", " ").split("=")) for w in words)


def osm(folder, *ways, turns=(), nodes=GRID, barrier=""):
    """Ways such as `1-2 oneway=yes` are numbered from 1. A turn is `from via to tags`."""
    lines = [
        f'<node id="{n}" lat="{lat:.7f}" lon="{lon:.7f}">{tags(barrier.split() * (n == 2))}</node>'
        for n, (lat, lon) in nodes.items()
    ]
    for number, way in enumerate(ways, 1):
        refs, *words = way.split()
        words += ["highway=residential"] * ("highway=" not in way)
        members = "".join(f'<nd ref="{ref}"/>' for ref in refs.split("-"))
        lines.append(f'<way id="{number}">{members}{tags(words)}</way>')
    for number, turn in enumerate(turns, 1):
        start, via, end, *words = turn.split()
        roles = [("from", start), *(("via", part) for part in via.split(",")), ("to", end)]
        members = "".join(
            f'<member type="{"node" if ref[0] == "n" else "way"}" ref="{ref[1:]}" role="{role}"/>'
            for role, ref in roles
        )
        words.append("type=restriction")
        lines.append(f'<relation id="{number}">{members}{tags(words)}</relation>')
    return write(folder / "map.osm", f'<osm version="0.6">{"".join(lines)}</osm>')


def links(streets):
    pairs = zip(streets.edges.tails(), streets.edges.head, strict=True)
    return " ".join(streets.ids[tail] + streets.ids[head] for tail, head in pairs)


def bans(streets):
    return " ".join("".join(streets.ids[node] for node in ban) for ban in streets.banned_turns)


@pytest.mark.parametrize(
    ("words", "by_mode"),
    [
        ("oneway=-1", ("21", "21", "12 21")),
        ("junction=roundabout", ("12", "12", "12 21")),
        ("oneway=yes oneway:bicycle=no", ("12", "12 21", "12 21")),
        ("highway=motorway", ("12", "", "")),
        ("highway=footway access=yes", ("", "", "12 21")),
        ("highway=footway bicycle=yes", ("", "12 21", "12 21")),
        ("access=private foot=yes", ("", "", "12 21")),
        ("vehicle=no motorcar=destination", ("12 21", "", "12 21")),
        ("highway=construction", ("", "", "")),
    ],
)
def test_tags_say_who_may_go_which_way(tmp_path, words, by_mode):
    path = osm(tmp_path, f"1-2 {words}", "8-9")
    for mode, expected in zip(("car", "bike", "foot"), by_mode, strict=True):
        assert links(read_network(path, mode)) == f"{expected} 89 98".strip()


@pytest.mark.parametrize(
    ("limit", "kmh"), [("50", 50), ("30~mph", 48.28), ("signals", 25), ("0", 25), ("50;30", 30)]
)
def test_a_speed_limit_is_converted_or_else_the_class_decides(tmp_path, limit, kmh):
    edges = read_network(osm(tmp_path, f"1-2 maxspeed={limit}")).edges
    assert edges.length_cm[0] / edges.time_ms[0] * 36 == pytest.approx(kmh, abs=0.02)


@pytest.mark.parametrize(
    ("words", "kmh"),
    [
        ("maxspeed=AT:rural", 100),
        ("maxspeed=RU:urban", 60),
        ("maxspeed=BE-VLG:rural", 70),
        ("maxspeed=DE-BY:rural", 100),
        ("maxspeed=DE:living_street", 7),
        ("maxspeed=CZ:living_street", 20),
        ("maxspeed=FR:zone30", 30),
        ("maxspeed=walk", 7),
        ("maxspeed=none highway=motorway", 130),
        ("maxspeed=IT:rural;40", 40),
        ("maxspeed:forward=CH:rural maxspeed=50", 80),
        ("maxspeed:type=GB:nsl_single", 96.56),
        ("maxspeed:type=GB:zone20", 32.19),
        ("source:maxspeed=DE:zone:20 maxspeed:type=sign", 20),
        ("zone:maxspeed=DE:30 zone:traffic=DE:urban", 30),
        ("zone:traffic=PT:urban maxspeed=signals", 50),
        ("maxspeed=70 source:maxspeed=DE:rural", 70),
        ("maxspeed=XX:rural source:maxspeed=2019", 25),
        ("source:maxspeed=survey;12", 25),
    ],
)
def test_an_implicit_limit_counts_as_its_number(tmp_path, words, kmh):
    edges = read_network(osm(tmp_path, f"1-2 {words}")).edges
    assert edges.length_cm[0] / edges.time_ms[0] * 36 == pytest.approx(kmh, abs=0.03)


@pytest.mark.parametrize("mark", ['action="delete"', "visible='false'"])
@pytest.mark.parametrize(
    ("element", "edges", "banned"),
    [
        ('<way id="3"', "45 54 56 65", "456"),
        ('<relation id="1"', "45 54 56 58 65 85", ""),
        ('<node id="2"', "13 31 45 54 56 58 65 85", "456"),  # The bollard goes, and the way stays.
    ],
)
def test_what_an_editor_has_deleted_is_left_out(tmp_path, mark, element, edges, banned):
    nodes = {n: (lat / 2, lon / 2) for n, (lat, lon) in GRID.items()}
    turns = ["w1 n5 w2 restriction=no_straight_on"]
    path = osm(
        tmp_path, "4-5", "5-6", "5-8", "1-2-3", turns=turns, nodes=nodes, barrier="barrier=bollard"
    )
    path.write_bytes(gzip.compress(path.read_text().replace(element, f"{element} {mark}").encode()))
    streets = read_network(path)
    assert (links(streets), bans(streets)) == (edges, banned)


@pytest.mark.parametrize(
    ("turn", "banned"),
    [
        ("w1 n5 w2 restriction=no_left_turn", "452"),
        ("w1 n5 w2 restriction=only_left_turn", "454 456 458"),
        ("w1 n5 w1 restriction=no_u_turn", "454"),
        ("w1 w3 w5 restriction=no_left_turn", "4563"),
        ("w1 w5,w3 w6 restriction=no_u_turn", "45632"),
        ("w1 w3 w5 restriction=only_left_turn", "452 454 4565 458"),
        ("w1 n5 w2 restriction=no_left_turn except=psv;motorcar", ""),
        ("w1 n5 w2 restriction:hgv=no_left_turn", ""),
        ("w1 n5 w99 restriction=only_left_turn", ""),
    ],
)
def test_a_restriction_bans_only_its_whole_sequence(tmp_path, turn, banned):
    path = osm(tmp_path, "4-5", "5-2", "5-6", "5-8", "6-3", "3-2", turns=[turn])
    assert bans(read_network(path)) == banned
    assert bans(read_network(path, "foot")) == ""


def test_a_position_on_a_detached_car_park_snaps_to_the_main_part(tmp_path):
    streets = read_network(osm(tmp_path, "1-2", "2-3", "3-6", "8-9 highway=service"))
    assert find_node(streets, "{},{}".format(*GRID[9]), "origin") == "6"


def test_a_way_that_the_extract_cuts_keeps_the_parts_that_exist(tmp_path):
    assert links(read_network(osm(tmp_path, "77-1-2-88-5-6-99"))) == "12 21 56 65"


def test_a_bollard_stops_cars_and_not_walkers(tmp_path):
    path = osm(tmp_path, "1-2", "2-3", "3-6", barrier="barrier=bollard")
    assert links(read_network(path)) == "36 63"
    assert "12" in links(read_network(path, "foot"))


def test_a_long_bend_is_a_few_edges_that_keep_every_point(tmp_path):
    nodes = {n: (1 + n % 2 * 0.0001, 1 + n * 0.0002) for n in range(1, 42)}
    path = osm(tmp_path, "-".join(map(str, nodes)), nodes=nodes)
    for streets in (read_network(path), read_network(path)):
        assert len(streets.ids) == 6  # 40 steps of 24.9 m, and 8 of them fit in 200 m
        drawn = [streets.projection.to_globe(*point) for point in streets.shape(1, 0)]
        assert drawn == [pytest.approx(nodes[n], abs=1e-6) for n in range(9, 0, -1)]


def test_loops_and_parallel_streets_are_not_lost(tmp_path):
    near = {n: (lat / 10, lon / 10) for n, (lat, lon) in GRID.items()}
    streets = read_network(osm(tmp_path, "1-2", "1-4-2", "2-3-6-5-2", nodes=near))
    # Six sides of 11.1 m and a diagonal, each both ways.
    assert streets.edges.length_cm.sum() / 100 == pytest.approx(2 * 11.1 * (6 + 2**0.5), abs=1)


def test_pbf_and_packed_xml_give_the_same_streets_whatever_their_names(tmp_path):
    path = osm(tmp_path, "1-2 oneway=yes", "2-5")
    with osmium.SimpleWriter(tmp_path / "map.osm.pbf") as writer:
        for item in osmium.FileProcessor(path):
            writer.add(item)
    (tmp_path / "export").write_bytes(gzip.compress(path.read_bytes()))
    for name in ("map.osm.pbf", "export"):
        assert links(read_network(tmp_path / name)) == "12 25 52"
    (tmp_path / "cut.pbf").write_bytes((tmp_path / "map.osm.pbf").read_bytes()[:-20])
    with pytest.raises(InputError, match=r"cut\.pbf is not valid OpenStreetMap data"):
        read_network(tmp_path / "cut.pbf")


def test_the_cache_goes_by_content_and_is_rebuilt_when_stale_or_damaged(
    tmp_path, cache, monkeypatch
):
    builds, build = [], graph.read_osm
    monkeypatch.setattr(graph, "read_osm", lambda *given: builds.append(1) or build(*given))
    path = osm(tmp_path, "1-2")
    read_network(path)
    assert (links(read_network(osm(tmp_path / "copy", "1-2"))), len(builds)) == ("12 21", 1)
    (entry,) = cache.rglob("*.npz")
    entry.write_bytes(entry.read_bytes()[:300])
    assert (links(read_network(path)), len(builds)) == ("12 21", 2)
    assert (links(read_network(path)), len(builds)) == ("12 21", 2)
    assert (links(read_network(osm(tmp_path, "1-4"))), len(builds)) == ("14 41", 3)
    monkeypatch.setattr(network_cache, "_readers_digest", lambda: b"a later version")
    assert (links(read_network(path)), len(builds)) == ("14 41", 4)


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path, cache):
    cache.write_text("a file in the folder's place")
    assert links(read_network(osm(tmp_path, "1-2"))) == "12 21"
