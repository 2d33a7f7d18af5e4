"""The declared dependencies are the ones that the code imports."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT

OURS = {"mse", "operating_models", "harvest_rules"}
PARTS = {"llvmlite": "numba", "pydantic-core": "pydantic", "cloudpickle": "distributed"}
"""Each comes with another package, which decides its version."""


def imported():
    for path in (path for package in OURS for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_each_import_is_declared_and_each_dependency_imported():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["cluster"]
    providers = packages_distributions()
    modules = set(imported()) - OURS - sys.stdlib_module_names
    used = {canonicalize_name(providers[module][0]) for module in modules}
    assert {PARTS.get(name, name) for name in used} == {
        canonicalize_name(Requirement(text).name) for text in declared
    }
