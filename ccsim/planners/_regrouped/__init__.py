"""Groups chosen for the channel. `docs/many-users.md` explains the two covers and the bound."""
