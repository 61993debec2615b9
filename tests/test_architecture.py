import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "raysis"


def importers(top):
    """The files of raysis that import a top-level package."""
    found = set()
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module or ""] if isinstance(node, ast.ImportFrom) else []
            if any(name.split(".")[0] == top for name in names):
                found.add(path.relative_to(PACKAGE))
    return found


def test_one_subpackage_imports_ray():
    assert {path.parts[0] for path in importers("ray")} == {"_ray"}


def test_raysis_never_imports_the_simulators():
    assert importers("simulators") == set()
