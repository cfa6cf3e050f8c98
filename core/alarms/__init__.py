"""The alarm engine. It has no clock and writes nothing: it reads a `Network`, and changes a `Ledger`.

| Module | Job |
|---|---|
| `model`, `reasons` | What alarms and incidents are, and why they end |
| `lifecycle` | Every transition of an alarm |
| `engine`, `rounds` | Samples become alarms, by way of the next four rows |
| `verdicts` | The detectors' verdicts on the cells |
| `groups`, `suspects` | Which groups above them to look at |
| `polls`, `votes`, `common` | Whether a group, or a whole network, moved as a whole |
| `replay` | One element's verdicts become its alarms |
| `timers`, `silence` | Missing samples become alarms |
| `actions`, `upkeep` | What operators, the inventory and windows do to alarms |
| `incidents`, `causes`, `messages` | Alarms become incidents |
"""
