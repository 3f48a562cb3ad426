"""Numbers and lists as they read in a sentence."""

import math
from collections.abc import Iterable

_ACRONYMS = "lolp", "lole", "lolf", "eens", "saifi", "saidi", "caidi", "asai"
_PHRASES = {"people_hours_low": "people-hours at low pressure"}


def in_words(key: str) -> str:
    """The name of a column or a metric, as a heading shows it.

    >>> in_words("eens_standard_error")
    'EENS standard error'
    """
    if key in _PHRASES:
        return _PHRASES[key]
    return " ".join(word.upper() if word in _ACRONYMS else word for word in key.split("_"))


def percent(share: float, decimals: int = 0) -> str:
    """A share that is never rounded to all or to nothing.

    >>> [percent(share) for share in (0, 0.00042, 0.042, 0.42, 0.9996, 1)]
    ['0%', '0.042%', '4.2%', '42%', '99.96%', '100%']
    """
    nearest_end = min(abs(share), abs(1 - share)) * 100
    if nearest_end < 1e-9:
        return f"{abs(share):.0%}"
    if nearest_end < 1e-3:
        return f"almost {abs(share):.0%}"
    digits = 1 if abs(share) < 0.5 else 0
    return f"{share:.{max(decimals, digits - math.floor(math.log10(nearest_end)))}%}"


def figure(value: float, standard_error: float | None = None, digits: int = 3) -> str:
    """A few significant digits, with the standard error of a sampled value.

    >>> figure(12.345), figure(12345.6), figure(0.5, 0.0123)
    ('12.3', '12,346', '0.5 ± 0.012')
    """
    text = f"{value:,.0f}" if abs(value) >= 10**digits - 0.5 else f"{value:.{digits}g}"
    return f"{text} ± {figure(standard_error, digits=2)}" if standard_error else text


def many(count: int, one: str, several: str) -> str:
    """
    >>> many(1, "set has", "sets have"), many(1200, "set has", "sets have")
    ('1 set has', '1,200 sets have')
    """
    return f"{count:,} {one if count == 1 else several}"


def joined(parts: Iterable[str]) -> str:
    """
    >>> joined(["a", "b", "c"])
    'a, b and c'
    """
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last
