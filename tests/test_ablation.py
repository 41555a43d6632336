"""The benchmark of parts names settings and private constants, which the code must still have."""

import pytest

from benchmarks import ablation
from ccdnb._methods.subspace.method import SubspaceMethod


@pytest.mark.parametrize("part", ablation.PARTS)
def test_each_part_can_be_switched_off_and_on_again(part):
    switch, _ = ablation.PARTS[part]
    before = SubspaceMethod.settings
    with ablation.switched(switch):
        is_changed = SubspaceMethod.settings != before
    assert is_changed == any(not name.startswith("ccdnb.") for name in switch)
    assert SubspaceMethod.settings is before
