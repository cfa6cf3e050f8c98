"""What operators watch the service by: logs and metrics."""
