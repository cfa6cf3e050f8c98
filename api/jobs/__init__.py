"""Work on the whole fleet, cut into shards that any process can take."""
