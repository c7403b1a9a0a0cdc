"""What several test modules share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PUBLIC_DATA = ROOT.parent / "shared"

needs_public_data = pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(), reason="the public data files are not beside the checkout"
)
