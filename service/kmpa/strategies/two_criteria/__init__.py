"""The long-only strategies that trade one measure of gain against one of risk."""
