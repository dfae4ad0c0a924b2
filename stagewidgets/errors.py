"""The package's one error and one warning."""

from collections.abc import Hashable, Iterable


class StagewidgetsError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Attributes
    ----------
    columns : tuple
        The columns at fault, where they are known.
    arguments : tuple of str
        The arguments that may avoid it, where they are known.
    """

    def __init__(
        self, *message: object, columns: Iterable[Hashable] = (), arguments: Iterable[str] = ()
    ) -> None:
        super().__init__(*message)
        self.columns, self.arguments = tuple(columns), tuple(arguments)


class StagewidgetsWarning(UserWarning):
    """Something about the data or the run that bears on how to read the results."""
