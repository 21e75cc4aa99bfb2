"""The strategies: one protocol, one registry, and one file a strategy or family."""

from kmpa.estimates.settings import Estimates
from kmpa.mandates.constraints import Constraints, Exposure, Group
from kmpa.mandates.costs import Costs
from kmpa.strategies.baselines.hrp import Hrp
from kmpa.strategies.baselines.min_cvar import MinCvar
from kmpa.strategies.baselines.risk_parity import RiskParity
from kmpa.strategies.equal_weight import EqualWeight
from kmpa.strategies.given import Given
from kmpa.strategies.market import Market
from kmpa.strategies.mean_variance.diversified import Diversified
from kmpa.strategies.mean_variance.markowitz import Markowitz
from kmpa.strategies.mean_variance.mpaerl import Mpaerl
from kmpa.strategies.mean_variance.omv import Omv
from kmpa.strategies.mean_variance.ssmp import Ssmp
from kmpa.strategies.mean_variance.wenpp import Wenpp
from kmpa.strategies.registry import describe_strategies
from kmpa.strategies.short_term.l0 import S1, S2, S3
from kmpa.strategies.short_term.rprt import Rprt
from kmpa.strategies.short_term.sspo import Sspo
from kmpa.strategies.two_criteria.mcfps import Mcfps1, Mcfps2
from kmpa.strategies.two_criteria.spolc import Spolc

__all__ = [
    "S1",
    "S2",
    "S3",
    "Constraints",
    "Costs",
    "Diversified",
    "EqualWeight",
    "Estimates",
    "Exposure",
    "Given",
    "Group",
    "Hrp",
    "Market",
    "Markowitz",
    "Mcfps1",
    "Mcfps2",
    "MinCvar",
    "Mpaerl",
    "Omv",
    "RiskParity",
    "Rprt",
    "Spolc",
    "Ssmp",
    "Sspo",
    "Wenpp",
    "describe_strategies",
]
