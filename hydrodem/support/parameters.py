"""Parameters that are read when they are made."""


class Settled:
    """Like a frozen dataclass, but free to keep what it works out under private names."""

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and name in vars(self):
            raise AttributeError(f"{name} cannot be changed. Use dataclasses.replace for a copy.")
        super().__setattr__(name, value)
