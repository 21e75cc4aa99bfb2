"""Which limits hold an optimum back, and what each one costs."""

from kmpa.schema import Output


class Binding(Output):
    """A limit that holds the objective back."""

    name: str
    """The limit, named as in a refusal's `conflict`."""
    limit: float | None
    """Its level, per period. It is null for a map by asset that is named as a whole."""
    shadow_price: float
    """What the objective would gain for each unit by which the limit were loosened, at first."""
