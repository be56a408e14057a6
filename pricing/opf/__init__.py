"""The name under which the AC models were first released."""
