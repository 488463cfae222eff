"""The examples in docstrings run as the manual says: after `meshlife example all` and an import."""

import shutil
from importlib import resources

import pytest

import meshlife


@pytest.fixture(autouse=True)
def _in_a_folder_of_examples(doctest_namespace, tmp_path, monkeypatch):
    doctest_namespace["meshlife"] = meshlife
    shutil.copytree(resources.files("meshlife") / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
