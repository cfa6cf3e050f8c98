"""Alarms: raised by live samples and by silence, and changed by operators."""
