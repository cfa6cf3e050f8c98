"""The shell around the alarm engine of `core.alarms`: it loads, calls, stores and queues.

network, store    the engine's view of the database, and saving what it changed
live, silence, upkeep, handling, backtest    what an upload, the clock, the inventory, an operator and
                  a backtest ask of it
announcing        which receivers hear of a change
"""
