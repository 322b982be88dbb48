"""What every layer shares: errors, exact numbers, queries and the budget."""
