from typing import Annotated, Literal

import pytest
from pydantic import Field, model_validator

from kmpa.errors import InvalidInputError
from kmpa.schema import Input, Name, Number
from kmpa.validation.translate import validated


class Bounded(Input):
    name: Literal["bounded"]
    max_weight: Number | dict[Name, Number] = 1
    tau: Annotated[Number, Field(ge=0)] = 1

    @model_validator(mode="after")
    def _not_seven(self):
        if self.tau == 7:
            raise ValueError("Choose another tau")
        return self


class Plain(Input):
    name: Literal["plain"]


class Request(Input):
    strategies: list[Annotated[Bounded | Plain, Field(discriminator="name")]] = Field(default=[])
    weights: list[Number] | dict[Name, Number] | None = None


def refusal(content):
    with pytest.raises(InvalidInputError) as caught:
        validated(Request, content)
    return caught.value


@pytest.mark.parametrize(
    ("settings", "pointer", "detail"),
    [
        ({"tau": -1}, "/tau", "Must be greater than or equal to 0."),
        ({"tau": 7}, "", "Choose another tau."),
        ({"tua": 1}, "/tua", "Unknown field 'tua'. Did you mean 'tau'?"),
        ({"zz": 1}, "/zz", "Unknown field 'zz'. The fields here are name, max_weight, tau."),
        ({"max_weight": "x"}, "/max_weight", "Must be a number or an object."),
        ({"max_weight": {"BRK/B": "x"}}, "/max_weight/BRK~1B", "Must be a number."),
        ({"max_weight": {"float": None}}, "/max_weight/float", "Must be a number."),
        (
            {"name": "plian"},
            "",
            "Unknown name 'plian'. Did you mean 'plain'? The names are bounded, plain.",
        ),
    ],
)
def test_one_mistake_gives_one_pointer_and_one_sentence(settings, pointer, detail):
    error = refusal({"strategies": [{"name": "bounded", **settings}]})
    assert [(e.pointer, e.detail) for e in error.errors] == [(f"/strategies/0{pointer}", detail)]


def test_at_most_twenty_fields_are_blamed():
    error = refusal({"weights": ["x"] * 1000})
    assert [item.pointer for item in error.errors] == [f"/weights/{n}" for n in range(20)]
    assert "fields are unknown or wrong" in refusal({"weights": ["x"] * 100_001}).detail


@pytest.mark.parametrize(
    "content",
    [
        {"x" * 10**5: 1},
        {"weights": "x" * 10**5},
        {"strategies": [{"name": "x" * 10**5}]},
        {"weights": {"\x1b[2J\ud800": float("nan")}},
    ],
)
def test_input_is_not_echoed(content):
    detail = refusal(content).detail
    assert len(detail) < 600
    assert detail.isprintable()
