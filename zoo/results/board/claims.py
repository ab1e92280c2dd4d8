"""The figures that papers report, from claims.yaml. They are listed, and never ranked."""

from dataclasses import dataclass
from importlib import resources

import yaml


@dataclass(frozen=True, kw_only=True)
class Claim:
    model: str
    data: str
    claim: str
    protocol: str
    source: str
    doi: str


def read_claims() -> list[Claim]:
    text = resources.files("zoo.results.board").joinpath("claims.yaml").read_text(encoding="utf-8")
    return [
        Claim(source=paper["source"], doi=paper["doi"], **claim)
        for paper in yaml.safe_load(text)
        for claim in paper["claims"]
    ]
