import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gossip.core.streams import Sampler, random_bits, stream_key


def test_the_generator_is_splitmix64():
    # The reference implementation's first outputs for the seed 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert random_bits(np.uint64(1234567), np.arange(3, dtype=np.uint64)).tolist() == expected


@given(st.lists(st.sampled_from([0, 1e-6, 0.1, 0.3, 1, 2, 50]), min_size=2, max_size=30))
def test_the_alias_table_holds_the_probabilities(rates):
    rates = np.array([*rates, 0.7])
    chances = rates / rates.sum()
    sampler = Sampler.of(chances, stream_key(0, "test"))
    kept = sampler.cutoffs / 2.0**32
    implied = (kept + np.bincount(sampler.aliases, 1 - kept, len(rates))) / len(rates)
    np.testing.assert_allclose(implied, chances, atol=1e-9, rtol=0)
    assert not implied[rates == 0].any()


def test_draws_follow_the_probabilities_whatever_the_chunks():
    chances = np.arange(1, 8) / 28
    sampler = Sampler.of(chances, stream_key(3, "test"))
    draws = sampler.draw(0, 100_000)
    assert stats.chisquare(np.bincount(draws), 100_000 * chances).pvalue > 0.01
    assert np.array_equal(sampler.draw(777, 100), draws[777:877])
