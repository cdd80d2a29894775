"""Public sets of instances, which are downloaded from pinned addresses and checked by hash."""

import csv
import logging
import os
import tomllib
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from instances.errors import InputError, unknown
from instances.objectives import MAKESPAN

_FOLDER = Path(__file__).parent
_GITHUB = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 15
_MOST_LISTED = 20
_OTHER_FOLDER = "or set MAKESPAN_DATA to a folder of your own"
_log = logging.getLogger("makespan")


class PublicFile(NamedTuple):
    name: str
    sha256: str
    address: str  # the repository, the commit and the path
    machines: int | None = None  # if the file does not say how many there are

    @property
    def url(self) -> str:
        return f"{os.environ.get('MAKESPAN_MIRROR', _GITHUB).rstrip('/')}/{quote(self.address)}"


@dataclass(frozen=True)
class PublicSet:
    name: str
    summary: str
    citation: str
    objective: str = MAKESPAN.name

    @property
    def table(self) -> Path:
        """The list of its instances, which is also a list of best-known values."""
        return _FOLDER / f"{self.name}.csv"

    @property
    def folder(self) -> Path:
        """Where its files are kept on this computer."""
        from platformdirs import user_cache_path

        chosen = os.environ.get("MAKESPAN_DATA")
        return (Path(chosen) if chosen else user_cache_path("makespan") / "sets") / self.name

    def files(self, patterns: list[str] | None = None) -> list[PublicFile]:
        """List its files, or those whose names match one of the patterns."""
        with self.table.open(encoding="utf-8", newline="") as table:
            files = list(map(_listed_file, csv.DictReader(table)))
        for pattern in patterns or ():
            if not any(fnmatchcase(file.name, pattern) for file in files):
                raise InputError(
                    f"no file of {self.name} matches {pattern!r}; one is {files[0].name}"
                )
        return [x for x in files if any(fnmatchcase(x.name, p) for p in patterns or ["*"])]

    def fetch(self, patterns: list[str] | None = None) -> list[Path]:
        """Download the files that are missing or damaged, and return the paths of all."""
        import pooch
        import requests

        files = self.files(patterns)
        wanted = [file for file in files if not self._has(file)]
        if wanted:
            _log.info("Downloading %d files of %s into %s", len(wanted), self.name, self.folder)
        pooch.get_logger().setLevel(logging.WARNING)
        for done, file in enumerate(wanted):
            try:
                pooch.retrieve(file.url, file.sha256, file.name, self.folder, downloader=_download)
            except (requests.RequestException, ValueError) as error:
                raise InputError(self._describe_failure(error, wanted[done:])) from None
            except OSError as error:
                reason = getattr(error.__cause__, "strerror", error.strerror)  # pooch may wrap it.
                raise InputError(
                    f"cannot write {file.name} into {self.folder}: {reason}. "
                    f"Make that folder writable, {_OTHER_FOLDER}"
                ) from None
        return [self.folder / file.name for file in files]

    def _has(self, file: PublicFile) -> bool:
        import pooch

        path = self.folder / file.name
        try:
            return path.is_file() and pooch.file_hash(path) == file.sha256
        except OSError as error:
            raise InputError(
                f"cannot read {path}: {error.strerror}. Ask its owner to make it readable, "
                f"{_OTHER_FOLDER}"
            ) from None

    def _describe_failure(self, error: Exception, missing: list[PublicFile]) -> str:
        lines = "".join(f"\n  {file.name}  from  {file.url}" for file in missing[:_MOST_LISTED])
        if more := missing[_MOST_LISTED:]:
            lines += (
                f"\nand {len(more):,} more; all are listed in {self.table}. "
                "A study that chooses some with the key files needs only those"
            )
        return (
            f"cannot download {missing[0].name} of {self.name}: {_cause(error)}. Get these files "
            f"in another way, and put them under these names into {self.folder}{lines}"
        )


def _download(url: str, path: str, owner: object) -> None:
    """Download into a new file, which follows the umask. pooch's own is for its owner alone."""
    import pooch

    Path(path).unlink()
    pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)(url, path, owner)


def _cause(error: Exception) -> str:
    from requests import exceptions

    match error:
        case exceptions.HTTPError(response=response) if response is not None:
            return f"the server answered {response.status_code}"
        case exceptions.SSLError():
            return "no secure connection was made; behind a proxy, set REQUESTS_CA_BUNDLE"
        case exceptions.Timeout():
            return f"the server gave no answer in {_TIMEOUT_SECONDS} s"
        case exceptions.ConnectionError():
            return "there is no connection"
        case exceptions.MissingSchema() | exceptions.InvalidSchema() | exceptions.InvalidURL():
            return "MAKESPAN_MIRROR is not an address such as https://example.org"
    if "does not match the known hash" in str(error):
        return "its content does not have the expected hash"
    return str(error)


def _listed_file(row: dict[str, str]) -> PublicFile:
    machines = int(row["machines"]) if "machines" in row else None
    return PublicFile(row["instance"], row["sha256"], row["address"], machines)


@cache
def public_sets() -> dict[str, PublicSet]:
    listed = tomllib.loads((_FOLDER / "sets.toml").read_text("utf-8"))
    return {name: PublicSet(name, **facts) for name, facts in listed.items()}


def find_set(name: str) -> PublicSet:
    if name not in public_sets():
        raise InputError(unknown("set", name, public_sets()))
    return public_sets()[name]
