"""The lmp-atlas command."""
