"""The paper's model with the return level fixed.

minimise  variance + τ‖w‖₁   such that  μᵀw = ρ,  1ᵀw = 1
"""

from typing import Literal

from kmpa.schema import Signed, Unsigned
from kmpa.strategies.base import Policy
from kmpa.strategies.mean_variance.settings import Goal, MeanVariance


class Ssmp(MeanVariance):
    """Sparse and stable Markowitz portfolio at a fixed expected return."""

    source = "Brodie, Daubechies, De Mol, Giannone and Loris (2009)"
    return_fields = ("target_return",)

    name: Literal["ssmp"] = "ssmp"
    """Which strategy."""
    tau: Unsigned = 1.0
    """τ, the price of ‖w‖₁ in units of variance. It discourages short positions."""
    target_return: Signed = 0.066
    """ρ, the expected return per period (0.066 is 6.6%). The default is for months."""

    def goal(self) -> Goal:
        return Goal(self.tau, self.target_return, self.target_return)

    def policy(self, assets: tuple[str, ...]) -> Policy:
        from kmpa.strategies.mean_variance.allocators.allocator import MeanVarianceAllocator

        return MeanVarianceAllocator.policy(self, assets)
