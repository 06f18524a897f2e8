"""The errors that users are meant to read."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file or setting, and the cause."""


class ChoiceNeededError(InputError):
    """A file holds several things, and the user has to pick among `choices`."""

    def __init__(self, message: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.choices = choices
