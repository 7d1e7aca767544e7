"""Plans on a history's earlier orders alone, and sets the forecast beside what happened."""
