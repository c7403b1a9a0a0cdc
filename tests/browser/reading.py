"""Reading numbers off a page, as a person would."""

import re

_NUMBER = re.compile(r"−?\d[\d,]*(?:\.\d+)?(?:e−?\d+)?")


def numbers(text):
    return [float(each.replace("−", "-").replace(",", "")) for each in _NUMBER.findall(text)]


def reading(page, name, run=0):
    return numbers(page.locator(f'[data-reading="{name}"]').nth(run).inner_text())[0]


def fact(page, symbol):
    """λ₂ or ρ, from the first run's heading."""
    return numbers(page.locator(".theory span", has_text=symbol).first.locator("b").inner_text())[0]


def node(page, index):
    return page.locator(f'.node[data-node="{index}"]').first


def scrub(page, place):
    page.locator("#scrubber").fill(str(place))
