"""From counts to average cost, bounds, verdicts, budgets, change points and the monitor."""
