"""Loss models: the Erlang toolkit, and loads that vary."""
