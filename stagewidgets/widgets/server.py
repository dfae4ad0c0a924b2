"""Goes when the command line imports `serving`."""

from .serving.studio import serve_studio as serve

__all__ = ["serve"]
