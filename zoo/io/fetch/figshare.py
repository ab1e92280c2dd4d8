"""The files of a figshare article."""

from dataclasses import dataclass
from pathlib import Path

from zoo.io.fetch.downloads import Remote, Unavailable, cannot_download, download, read_json

FILES_URL = "https://ndownloader.figshare.com/files"
API_URL = "https://api.figshare.com/v2"
_PAGE_SIZE = 100
_MOST_PAGES = 100


@dataclass(frozen=True)
class File:
    """One file of an article. Without an MD5, that and the size come from figshare's listing."""

    name: str
    id: int
    size: int | None = None
    md5: str | None = None


@dataclass(frozen=True)
class Article:
    """A published dataset, and where its files are served."""

    id: int
    credit: str
    files_url: str
    api_url: str

    def url(self, file: File) -> str:
        return f"{self.files_url.rstrip('/')}/{file.id}"

    def fetch(self, file: File, folder: Path) -> Path:
        """Return the file's path in a folder, downloading it first if needed."""
        path = folder / file.name
        if file.md5 is None:
            # It was checked when it arrived, or was put there by someone who cannot ask figshare.
            if path.is_file():
                return path
            try:
                file = self._listed(file)
            except Unavailable as cause:
                raise cannot_download(self.url(file), path, cause) from cause
        return download(Remote(self.url(file), f"md5:{file.md5}", file.size), path, self.credit)

    def _listed(self, file: File) -> File:
        """Look a file up. A short page need not be the last: the server may cap their size."""
        listing = f"{self.api_url.rstrip('/')}/articles/{self.id}/files"
        seen: set[int] = set()
        for page in range(1, _MOST_PAGES + 1):
            entries = read_json(f"{listing}?page={page}&page_size={_PAGE_SIZE}")
            try:
                by_id = {int(entry["id"]): entry for entry in entries}
                if entry := by_id.get(file.id):
                    md5 = entry.get("computed_md5") or entry["supplied_md5"]
                    return File(file.name, file.id, int(entry["size"]), md5)
            except (KeyError, TypeError, ValueError) as error:
                raise Unavailable(f"{listing} is no list of files with checksums") from error
            if by_id.keys() <= seen:
                break
            seen |= by_id.keys()
        raise Unavailable(f"figshare does not list it in article {self.id}")
