"""The one error of a config that can't be used."""


class ConfigError(Exception):
    """Its message names the place and the cause, and is fit to show to an operator."""


class ForbiddenChangeError(ConfigError):
    """The config changes or drops something that the journal holds for ever."""
