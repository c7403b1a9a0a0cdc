"""The extra that a refusal names is the one that brings the missing module."""

import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ADVISED = sorted(
    pair
    for file in (ROOT / "gossip").rglob("*.py")
    for pair in re.findall(r'import_extra\("(\w+)", "(\w+)"', file.read_text("utf-8"))
)


@pytest.mark.parametrize(("module", "extra"), ADVISED)
def test_the_advised_extra_installs_the_module(module, extra):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert module in [re.match(r"\w+", each)[0] for each in project["optional-dependencies"][extra]]
