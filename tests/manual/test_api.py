"""Every public name is on the API page, with a docstring that says all that a caller needs."""

import inspect

import pytest

import meshlife

from scripts import api_page

NAMES = [name for name in meshlife.__all__ if name != "__version__"]
ROUTINES = {
    label: thing
    for name in NAMES
    for label, thing in api_page.members(name)
    if inspect.isroutine(thing)
}


def test_the_page_has_every_public_name():
    headings = [line[4:] for line in api_page.api_page().splitlines() if line.startswith("### ")]
    assert sorted(headings) == sorted(NAMES)


@pytest.mark.parametrize("label", ROUTINES)
def test_a_public_function_documents_each_parameter_and_has_an_example(label):
    function = ROUTINES[label]
    signature, doc = inspect.signature(function), api_page.docstring_of(function)
    documented = {name.strip(" *") for entry in doc.params for name in entry.arg_name.split(",")}
    assert documented == signature.parameters.keys() - {"self"}
    assert bool(doc.returns) == (signature.return_annotation != "None")
    assert doc.examples
