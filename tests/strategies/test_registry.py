import pytest
from pydantic import TypeAdapter, ValidationError

import kmpa.strategies
from kmpa.strategies.registry import STRATEGIES, AnyStrategy, describe_strategies

ADAPTER = TypeAdapter(AnyStrategy)


def test_a_missing_name_means_mpaerl_and_a_bare_name_its_defaults():
    assert ADAPTER.validate_json('{"tau": 2}') == kmpa.strategies.Mpaerl(tau=2)
    assert ADAPTER.validate_python("sspo") == kmpa.strategies.Sspo()


@pytest.mark.parametrize("wrong", [{"name": "best"}, {"name": []}, {"name": "s1", "seed": 1}, 3])
def test_unknown_names_and_fields_are_refused(wrong):
    with pytest.raises(ValidationError):
        ADAPTER.validate_python(wrong)


@pytest.mark.parametrize("strategy", STRATEGIES.values(), ids=STRATEGIES)
def test_each_is_exported_and_its_echo_can_be_sent_back(strategy):
    assert getattr(kmpa.strategies, strategy.__name__) is strategy
    used = strategy().for_backtest()
    assert ADAPTER.validate_json(ADAPTER.dump_json(used)) == used


def test_each_is_described_with_its_parameters_and_source():
    described = {info.name: info for info in describe_strategies()}
    assert list(described) == list(STRATEGIES)
    assert all(info.summary and info.source for info in described.values())
    window = described["sspo"].parameters["window"]
    assert (window.type, window.default) == ("integer | string | null", 5)
    for name in ("mcfps_1", "mcfps_2"):
        assert "reconstruction" in described[name].summary
        assert "reconstruction" in described[name].source
