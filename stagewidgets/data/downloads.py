"""Other people's files: found in a folder, or downloaded once and checked."""

import os
from dataclasses import dataclass
from pathlib import Path

from ..errors import StagewidgetsError

FOLDER_VARIABLE = "STAGEWIDGETS_DATA"


@dataclass(frozen=True)
class Remote:
    """A file's public address and checksum."""

    url: str
    sha256: str

    @property
    def name(self) -> str:
        """The file's name."""
        return self.url.rpartition("/")[2]


def locate(remote: Remote) -> Path:
    """Return the file from the user's folder if it is there, else from the cache or the web."""
    import pooch

    folder = os.environ.get(FOLDER_VARIABLE)
    if folder and (path := Path(folder, remote.name).expanduser()).is_file():
        if pooch.file_hash(str(path)) != remote.sha256:
            raise StagewidgetsError(
                f"'{path}' is not the published file: its checksum differs. Replace it with "
                f"{remote.url}."
            )
        return path
    cache = Path(pooch.os_cache("stagewidgets"))
    try:
        return Path(pooch.retrieve(remote.url, f"sha256:{remote.sha256}", remote.name, cache))
    except (OSError, ValueError) as error:
        raise StagewidgetsError(
            f"Could not download {remote.name}: {_cause(error, cache)}. Get it from {remote.url} "
            f"and put it in '{folder or cache}', or in any folder that the variable "
            f"{FOLDER_VARIABLE} names."
        ) from error


def _cause(error: Exception, cache: Path) -> str:
    from requests import exceptions  # what pooch downloads with

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}".strip()
    if isinstance(error, exceptions.SSLError):
        return "the server's certificate could not be verified"
    if isinstance(error, exceptions.ChunkedEncodingError):
        return "the transfer broke off"
    if isinstance(error, exceptions.RequestException):
        return "it could not be reached"
    if isinstance(error, OSError):
        return f"the cache folder '{cache}' cannot be written ({error.strerror or 'no permission'})"
    return "its checksum was wrong"
