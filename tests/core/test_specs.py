from typing import Literal

import pytest

from gossip import InputError
from gossip.core.specs import Count, Omega, Spec


def family(size: Count, shape: Literal["round", "flat"] = "round", *, omega: Omega = 1.0):
    return size, shape, omega


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("f:3", (3, "round", 1.0)),
        ("f: 3 , flat, omega = 1.5", (3, "flat", 1.5)),
        ("f:size=1e9", (10**9, "round", 1.0)),
        ("f:12345678901234567891", (12345678901234567891, "round", 1.0)),
    ],
)
def test_a_spec_binds_to_a_signature(text, expected):
    assert Spec.parse(text).call(family) == expected


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("f", "needs its size"),
        ("f:2.5", "whole number"),
        ("f:0", "at least 1"),
        ("f:1e999999999", "whole number"),
        ("f:3,omega=2", "below 2"),
        ("f:3,omega=nan", "finite"),
        ("f:3,omgea=1", "Did you mean 'omega'"),
        ("f:3,flta", "Did you mean 'flat'"),
        ("f:3,size=3", "twice"),
        ("f:3,flat,1", "Too many"),
        ("f:omega=1,3", "Cannot read"),
    ],
)
def test_a_mistake_is_named(text, complaint):
    with pytest.raises(InputError, match=complaint):
        Spec.parse(text).call(family)
