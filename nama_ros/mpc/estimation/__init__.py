"""From measurements to the state that a solve starts from."""
