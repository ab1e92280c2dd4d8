"""RESULTS/provisional.yaml: the rows that are published with fewer seeds than their track asks."""

from pathlib import Path

import yaml

from zoo.errors import ZooError

FILE = "provisional.yaml"


def read_reasons(results: Path) -> dict[tuple[str, str], str]:
    """Return the reason given for each (track, row)."""
    path = results / FILE
    if not path.exists():
        return {}
    try:
        # From bytes, YAML finds UTF-16 itself; BaseLoader keeps a name such as 007 as text.
        tracks = yaml.load(path.read_bytes(), yaml.BaseLoader) or {}
    except (OSError, yaml.YAMLError) as error:
        raise _malformed(path, " ".join(str(error).split())[:160]) from error
    if not isinstance(tracks, dict) or not all(isinstance(r, dict) for r in tracks.values()):
        raise _malformed(path, "it does not list rows by track")
    reasons = {(track, row): why for track, rows in tracks.items() for row, why in rows.items()}
    for (track, row), reason in reasons.items():
        if not isinstance(reason, str) or not reason.strip():
            raise _malformed(path, f"{row} in {track} has no reason")
    return reasons


def _malformed(path: Path, cause: str) -> ZooError:
    return ZooError(
        f"Cannot read {path}: {cause}. Save it as UTF-8, with a line `TRACK:` and under it, "
        "indented, a line `MODEL: the reason` for each row."
    )
