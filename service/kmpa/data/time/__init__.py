"""When each row is: its order, its local day, and how many rows make a year."""
