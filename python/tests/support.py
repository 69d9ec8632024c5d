"""Scenarios, and the ways to run the command and a fresh interpreter."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
INVENTORY = ROOT / "scenarios/inventory.toml"
SHOP = ROOT / "python/tests/shop/scenario.toml"
SMALL = {"policy.methods": "dr", "policy.segments": 2}
# Far more than any test waits for.
ENDLESS = {"horizon": 16, "policy.methods": "dr", "policy.segments": 16, "solver.gap": 0, "data.samples": 20}

# Demand is bought as it comes, at 2 a unit: the cost is twice the demand.
COVER = {
    "horizon": 2,
    "controls": {"bought": {"min": 0}},
    "disturbances": {"demand": {"min": 0, "max": 20}},
    "constraints": {"cover": "bought >= demand"},
    "cost": {"stage": "2 * bought"},
    "ambiguity": {"radius": 0},
    "policy": {"segments": 1},
}


def command(*words: object, settings: dict[str, object] | None = None) -> subprocess.CompletedProcess[str]:
    """The binary that Cargo built if `DRLCP` names it, and else the package's own command."""
    program = [os.environ["DRLCP"]] if "DRLCP" in os.environ else [sys.executable, "-m", "drlcp"]
    flags = [f"--set={key}={value}" for key, value in (settings or {}).items()]
    return subprocess.run([*program, *map(str, words), *flags], capture_output=True, text=True, check=False)


def interpreter(code: str) -> subprocess.CompletedProcess[str]:
    head = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\nfrom support import *\n"
    done = subprocess.run(
        [sys.executable, "-c", head + code], capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr
    return done


def read_csv(path: Path) -> pd.DataFrame:
    """Exactly, whichever parser of numbers pandas has."""
    frame = pd.read_csv(path)
    exact = {name: lambda cell: float(cell or "nan") for name in frame.select_dtypes("float")}
    return pd.read_csv(path, converters=exact)


def assert_same(frame: pd.DataFrame, other: pd.DataFrame) -> None:
    pd.testing.assert_frame_equal(frame, other, check_exact=True, check_dtype=False)
