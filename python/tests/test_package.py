"""The manual's code, and what the package is made of."""

import importlib.metadata
import re
import runpy
import subprocess
import sys
from pathlib import Path

import drlcp
import pytest
from support import ROOT


def test_the_pages_code_runs() -> None:
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    assert blocks
    Path("page.py").write_text("\n".join(blocks))
    runpy.run_path("page.py")


def test_the_example_runs(capsys: pytest.CaptureFixture[str]) -> None:
    runpy.run_path(str(ROOT / "examples/tuned_backtest.py"), run_name="__main__")
    assert "order up to" in capsys.readouterr().out


def test_every_name_is_there_and_the_command_does_not_load_pandas() -> None:
    assert all(getattr(drlcp, name).__doc__ for name in drlcp.__all__)
    code = "import sys, drlcp.__main__; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_wheel_is_whole() -> None:
    wheel = importlib.metadata.distribution("drlcp")
    assert {re.split("[<>=]", requirement)[0] for requirement in wheel.requires} == {"numpy", "pandas"}
    assert "Tag: cp310-abi3-" in wheel.read_text("WHEEL")
    wanted = {"drlcp", "py.typed", "_native.pyi", "LICENSE-APACHE", "LICENSE-MIT", "THIRD-PARTY-LICENSES"}
    assert wanted <= {file.name for file in wheel.files}
    assert f'\nversion = "{wheel.version}"\n' in (ROOT / "Cargo.toml").read_text()


def test_the_bindings_share_the_build_of_every_crate() -> None:
    def crates(package: str) -> set[str]:
        words = ["cargo", "tree", "--locked", "--edges=normal,build", "--prefix=none", "--format={p} {f}"]
        tree = subprocess.check_output([*words, "--package", package], cwd=ROOT, text=True)
        return set(tree.replace(" (*)", "").splitlines())

    assert crates("drlcp") <= crates("drlcp-python")
