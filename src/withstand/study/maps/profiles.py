"""The values that each site meets on a map, with the share of the site that meets each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats, Ints
from withstand.study.schema.maps import Samples

MOST_VALUES = 128


class Profiles(NamedTuple):
    site: Ints
    amounts: Floats
    shares: Floats

    @classmethod
    def joined(cls, parts: Sequence["Profiles"]) -> "Profiles":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def condensed(self) -> "Profiles":
        """In order, and with at most `MOST_VALUES` for a site, which keep its mean and maximum."""
        if not len(self.site):
            return self
        order = np.lexsort((self.amounts, self.site))
        site = self.site[order]
        amounts = self.amounts[order]
        is_new = np.append(True, (np.diff(site) != 0) | (np.diff(amounts) != 0))
        shares = np.add.reduceat(self.shares[order], np.flatnonzero(is_new))
        site = site[is_new]
        amounts = amounts[is_new]
        counts = np.bincount(site)
        if counts.max() <= MOST_VALUES:
            return Profiles(site, amounts, shares)
        ranks = np.arange(len(site)) - (counts.cumsum() - counts)[site]
        # The greatest value is alone in the last bin.
        bins = ranks * (MOST_VALUES - 1) // np.maximum(counts[site] - 1, 1)
        starts = np.flatnonzero(np.append(True, (np.diff(site) != 0) | (np.diff(bins) != 0)))
        totals = np.add.reduceat(shares, starts)
        above_first = amounts - np.repeat(amounts[starts], np.diff([*starts, len(site)]))
        rises = np.add.reduceat(shares * above_first, starts) / np.where(totals > 0, totals, 1)
        return Profiles(site[starts], amounts[starts] + rises, totals)

    def as_samples(self, count: int, **about: object) -> Samples:
        """Of so many sites. The shares are of the part of each that is known."""
        site, amounts, shares = self.condensed()
        shares = np.where(np.bincount(site, shares, count)[site] > 0, shares, 1.0)
        return Samples.model_construct(
            None,
            counts=tuple(np.bincount(site, minlength=count).tolist()),
            amounts=tuple(amounts.tolist()),
            shares=tuple((shares / np.bincount(site, shares, count)[site]).tolist()),
            **about,
        )
