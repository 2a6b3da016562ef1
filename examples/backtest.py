"""From a file of prices to a backtest with plots: python examples/backtest.py [PRICES.csv]"""

import sys
from pathlib import Path

import comove

prices = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1] / "datasets" / "dow_jones_30.csv"
returns = comove.read(prices)

print("What to hold tomorrow:")
weights = comove.fit(returns).weights(long_only=True, max_weight=0.15)
print(weights[weights > 0.001].sort_values(ascending=False).round(3).to_string(), end="\n\n")

# The same rule in the past: traded once a month, at ten basis points.
result = comove.backtest(returns, long_only=True, max_weight=0.15, horizon=21, rebalance=21, cost=10, annualise=True)
print(result)
result.plot().savefig("backtest.png", dpi=120)
print("Wealth, drawdown and weights are drawn in backtest.png.")
