"""The growth of stored series, pooled over their neighbours and summed over groups."""
