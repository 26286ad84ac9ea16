"""Who the customers are, what they may see, and what they ask for."""
