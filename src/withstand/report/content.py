"""All that a report says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from withstand.results.geography import Geography
from withstand.results.result import Result


@dataclass(frozen=True, kw_only=True)
class Report:
    title: str
    description: str = ""
    results: Mapping[str, Result]
    """By analysis."""
    seed: int
    digest: str
    """The SHA-256 hash of the inputs."""
    warnings: Sequence[str] = ()
    bare: bool = False
    """For a command with one result: its details are the JSON, and its files have no prefix."""
    attachments: Mapping[str, bytes] = field(default_factory=dict)
    """Further files, by name."""
    geography: Geography | None = None
    """If its tables are also to be written as GIS layers."""
