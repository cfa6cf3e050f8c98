"""Telling other systems of alarms: webhooks, TMF642 listeners and Alertmanager."""
