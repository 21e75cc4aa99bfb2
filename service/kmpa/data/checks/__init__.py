"""Values that are possible, but deserve a second look."""
