"""Reviews of demand contracts, fire services and how often an account is billed."""
