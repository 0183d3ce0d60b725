"""The laws of claims and waits."""
