"""The steps of the interchange study."""
