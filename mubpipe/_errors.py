"""The errors that are the user's to fix, and so are shown without a traceback."""


class MubpipeError(Exception):
    """A run cannot start or go on. The message names the place and the cause."""


class InputError(MubpipeError, ValueError):
    """The data, an option or the config is unusable."""


class ModelMismatch(InputError):
    """The settings do not fit the kind of data, so every patient of that kind would fail alike."""
