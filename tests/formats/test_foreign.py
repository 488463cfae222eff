"""A file that no reader takes is refused under its format's name, and no table is."""

import bz2
import io
import json
import lzma
import pickle
import re
import sqlite3
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import networkx as nx
import pytest

import meshlife
from meshlife import InputError


def zipped(*names):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), "a,b\n")
    return data.getvalue()


def database(*tables, application=0):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute(f"PRAGMA application_id = {application}")
        for table in tables:
            connection.execute(f"CREATE TABLE {table} (a, b)")
        return connection.serialize()


TREE = nx.balanced_tree(2, 2)
FOREIGN = [
    ("SQLite", database("links")),
    ("SQLite", database("devices", "neighbors")),
    ("GeoPackage", database("gpkg_contents", application=0x47504B47)),
    ("PDF", b"%PDF-1.7\n1 0 obj\n"),
    ("PNG", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
    ("JPEG", b"\xff\xd8\xff\xe0\0\x10JFIF"),
    ("packet capture", b"\xd4\xc3\xb2\xa1\x02\0\x04\0"),
    ("packet capture", b"\n\r\r\n\x1c\0\0\0M<+\x1a"),
    ("archive", bz2.compress(b"a,b\n")),
    ("archive", lzma.compress(b"a,b\n")),
    ("tar archive", tarfile.TarInfo("nodes.csv").tobuf()),
    ("ZIP archive", zipped("nodes.csv")),
    ("Word", zipped("word/document.xml")),
    ("shapefile", zipped("poles.shp", "poles.dbf")),
    ("pickle", pickle.dumps({"a": 1})),
    ("HTML", "<!DOCTYPE html>\n<html lang=en><title>poles.kml</title><br>"),
    ("GEXF", "\n".join(nx.generate_gexf(TREE))),
    ("GPX", '<?xml version="1.0"?>\n<gpx version="1.1"><wpt lat="1" lon="2"/></gpx>'),
    ("meshlife result", '{"format": 1, "kind": "assess", "nodes": {}}'),
    ("Cytoscape JSON", json.dumps(nx.cytoscape_data(TREE))),
    ("adjacency JSON", json.dumps(nx.adjacency_data(TREE))),
    ("YAML", "# site\nnodes:\n  - id: gw\n    x: 0\n  - id: a\nlinks:\n  - [gw, a]\n"),
    ("YAML", "---\n- id: gw\n  x: 0\n- id: a\n  x: 5\n"),
    ("YAML", "gw: [0,0]\na: [5,0]\n"),
    ("DOT", 'graph G {\n  a -- b;\n  c -- d [label="x"];\n}\n'),
    ("DOT", "// mesh\nstrict digraph\n{ a -> b }"),
    ("DOT", "digraph {\n graph [rankdir=LR];\n a -> b\n}"),
    ("Pajek", "\n".join(nx.generate_pajek(TREE))),
    ("Pajek", '*Network mesh\n*Vertices 2\n1 "gw"\n2 "a"\n*Edges\n1 2\n'),
    ("DIMACS", "c a path\np edge 3 2\ne 1 2\ne 2 3\n"),
    ("Matrix Market", "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n2 3 1\n"),
    ("Mermaid", "graph TD\n a --> b\n"),
    ("TGF", "1 gw\n2 a\n3 b\n#\n1 2\n2 3\n"),
    ("TGF", "1 Main gateway\n2 Hall, north\n#\n1 2 radio\n"),
    ("TGF", "1\n2\n3\n#\n1 2\n2 3\n"),
    ("SIF", "a pp gw\nb pp a\nc pp b\n"),
    ("SIF", "1\tpp\t2\t3\n2\tpd\t4\n5\n"),
    ("SIF", "a hears gw\nb hears a\n"),
    ("arrows", "a --> gw\nb --> a\n"),
    ("arrows", "a\t-->\tgw\nb\t-->\ta\n"),
    ("arrows", "a->gw\nb->a\n"),
    ("arrows", "gw <- a\na <- b\n"),
    ("arrows", "c -> b -> a\nd -> a\n"),
    ("arrows", "gw -> a, b\na -> c\n"),
    ("arrows", "Hall plug => Stick\nDoor => Hall plug\n"),
    ("adjacency list", "\n".join(nx.generate_adjlist(TREE))),
    ("adjacency list", "\n".join(nx.generate_adjlist(nx.star_graph(["gw", "a", "b"])))),
    ("adjacency list", "#own.py\n# GMT Fri Dec  4 05:49:40 2020\n# \n0 1\n1 2\n2\n"),
]


@pytest.mark.parametrize(("name", "content"), FOREIGN, ids=[name for name, _ in FOREIGN])
def test_a_foreign_file_is_named_by_its_content(tmp_path, name, content):
    (tmp_path / "input").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError) as caught:
        meshlife.read(tmp_path / "input")
    assert name in caught.value.cause
    assert caught.value.remedy and "UTF-8" not in caught.value.remedy


@pytest.mark.parametrize(
    ("content", "nodes", "links"),
    [
        ("a -> gw\nb -> a\n", 3, 2),
        ("a -- gw\nb -- a\n", 3, 2),
        ("a gw 0.9\nb gw 0.8\n", 3, 2),
        ("3 2\n1 2\n2 3\n", 3, 2),
        ("1 2\n2 3\n3 1\n#\n1 4\n", 4, 4),
        ("#\n# links\n#\n1 2\n2 3\n", 3, 2),
        ("Site: North\nDate: May\nid,x,y\na,1,2\nb,3,4\n", 2, 0),
        ("Site: North\n  id x y\n  a 1 2\n  b 3 4\n", 2, 0),
        ("id role x y\na router 1 2\nb router 3 4\n", 2, 0),
        ("source,target,note\na,b,a --> b\nb,c,b --> c\n", 3, 2),
        ("a -> gw  # by cable\nb -> a\n", 3, 2),
        ("Hall plug\tgw\nDoor plug\tHall\n", 4, 2),
        ("Hall — north,gw\nHall — south,gw\n", 3, 2),
        ("Hall — north\t0\t0\nHall — south\t5\t5\n", 2, 0),
        ("Floor 1: hall,0,0\nFloor 1: door,5,5\n", 2, 0),
        ("Floor 1: hall\t0\t0\nFloor 1: door\t5\t5\n", 2, 0),
        ("a--1 a--2\na--2 a--3\n", 3, 2),
        ("graph,id,x,y\n1,a,1,2\n", 1, 0),
        ("02:00:01 02:00:02\n02:00:02 02:00:03\n", 3, 2),
    ],
)
def test_tables_that_resemble_them_are_read(tmp_path, content, nodes, links):
    (tmp_path / "input").write_text(content)
    network = meshlife.read(tmp_path / "input")
    assert (len(network), len(network.ends)) == (nodes, links)


@pytest.mark.parametrize("content", ["a pp gw\nb pp a\n", "a --> gw\nb --> a\n"])
def test_named_columns_make_it_a_table(tmp_path, content):
    (tmp_path / "input").write_text(content)
    network = meshlife.read(tmp_path / "input", column={"source": 1, "target": 3})
    assert network.ids[network.ends].tolist() == [["a", "gw"], ["b", "a"]]


def test_a_suffix_tells_what_content_cannot(tmp_path):
    (tmp_path / "ring.adjlist").write_text("1 2 3\n2 3 1\n3 1 2\n")
    with pytest.raises(InputError, match="adjacency list"):
        meshlife.read(tmp_path / "ring.adjlist")


def test_a_group_that_is_repeated_possessively_is_atomic():
    """Python before 3.11.5, as in Debian 12, gets `(?:...)*+` wrong, and `(?>...)*+` right."""
    sources = Path(meshlife.__file__).parent.rglob("*.py")
    for line in (line for path in sources for line in path.read_text("utf-8").splitlines()):
        assert len(re.findall(r"(?<!\\)\)[*+?]\+", line)) <= line.count("(?>"), line
