"""From a table's records to what its columns are: dates, names, assets and fields."""
