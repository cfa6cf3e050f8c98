"""The service: routes, use cases, jobs, notifications, console and command line."""
