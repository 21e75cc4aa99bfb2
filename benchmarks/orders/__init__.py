"""Orders in whole lots, against an exact integer solver."""
