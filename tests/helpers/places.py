"""Where the tests find the project and their files."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"  # written by released versions, and never written again
INPUTS = ROOT / "tests" / "inputs"
