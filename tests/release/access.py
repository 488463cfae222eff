"""How a program reaches each value of a result: by attribute, by key or by index.

`python -m tests.release.access` adds what is new to access.txt. Lines are never removed.
"""

import dataclasses
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

import numpy as np

import meshlife

RECORDED = Path(__file__).with_name("access.txt")
EXAMPLES = resources.files("meshlife") / "examples"


def results():
    """Return a result of each kind by name, which between them have every optional section."""
    hart, plant, visits, site = (
        meshlife.read(EXAMPLES / f"{name}.toml") for name in ("hart", "plant", "visits", "site")
    )
    loop = meshlife.Network.from_links(["ga", "ab", "bc", "cg", "cd"], sinks=["g"], up=0.9, pdr=0.8)
    loop = loop.with_defaults(node={"up": 0.95}).with_shock("storm", ["a", "b"], up=0.9)
    survey = meshlife.read(EXAMPLES / "survey-nodes.csv")
    learnt = meshlife.calibrate(survey, EXAMPLES / "survey-links.csv", absent="unheard")
    few = {"runs": 64, "at": "1 year"}
    return {
        "what_if": meshlife.assess(hart, without=["PT-101"], polynomial="nodes", **few),
        "exact": meshlife.assess(loop, **few),
        "sinkless": meshlife.assess(meshlife.Network.from_links(["ab", "bc"]), **few),
        "batteries": meshlife.assess(plant, **few),
        "visits": meshlife.assess(visits, without=["probe-1"], **few),
        "compare": meshlife.compare([site, visits], **few),
        "sweep": meshlife.sweep(EXAMPLES / "hart.toml", vary={"link.up": "0.8,0.9"}, **few),
        "plan": meshlife.improve(hart, add_relays=1, target="mttf=50 years", **few),
        "upgrade": meshlife.improve(loop, upgrade=1, add_links=1, target="works=0.9", **few),
        "interval": meshlife.improve(visits, visits=True, target="99%", **few),
        "check": meshlife.check(EXAMPLES / "home-earlier.json", EXAMPLES / "home.json"),
        "inspect": meshlife.inspect(meshlife.read(EXAMPLES / "motes.csv")),
        "link": meshlife.inspect(meshlife.read(EXAMPLES / "valley.toml"), link=("mill", "dam")),
        "sun": meshlife.assess(meshlife.read(EXAMPLES / "ridge.toml"), **few),
        "fit": meshlife.fit(EXAMPLES / "failures.csv"),
        "no_failure": meshlife.fit(["40 days"], [False]),
        "calibrate": learnt,
        "calibrated": meshlife.assess(learnt.apply(survey), **few),
        "reproduce": meshlife.reproduce("sleep"),
        "ring": meshlife.Ring.example().solve(),
        "flow": meshlife.Flow.example().solve(),
        "field": meshlife.Field.example().solve(),
        "quorum": meshlife.Quorum.example().solve(),
        "sleep": meshlife.Sleep(network=hart, target=0.9).solve(),
    }


def _attributes(value):
    """Return the public attributes of an object: its fields, and a result's optional sections."""
    names = [field.name for field in dataclasses.fields(value)]
    if hasattr(value, "save"):
        names += value.to_dict().keys() - {"format", "kind"}
    return {name: getattr(value, name) for name in names if name[0] != "_" and hasattr(value, name)}


def paths(value, path):
    """Yield the way to a value and to all that it holds, with the type of each container."""
    if isinstance(value, meshlife.Estimate):
        yield f"{path} is an Estimate"
    elif isinstance(value, Mapping):
        yield f"{path} is a {'dict' if isinstance(value, dict) else 'mapping'}"
        keys = value if isinstance(value, dict) else list(value)[-1:]
        for key in keys:
            yield from paths(value[key], f"{path}[{key!r}]")
    elif isinstance(value, list | tuple | np.ndarray):
        yield f"{path} is a {type(value).__name__}"
        for item in value if isinstance(value, list | tuple) else ():
            yield from paths(item, f"{path}[]")
    elif dataclasses.is_dataclass(value):
        yield f"{path} is an object"
        for name, inner in _attributes(value).items():
            yield from paths(inner, f"{path}.{name}")
    else:
        yield path


def access(found):
    return {line for name, result in found.items() for line in paths(result, name)}


def recorded():
    return set(RECORDED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORDED.write_text("\n".join(sorted(recorded() | access(results()))) + "\n", encoding="utf-8")
