"""Problem -> Controller -> Solution."""
