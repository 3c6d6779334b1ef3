"""The sinks of the outbox. Each raises RetryableError to keep its letters for another try."""
