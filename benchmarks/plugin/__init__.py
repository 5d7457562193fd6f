"""An exported plug-in in a real controller manager, on a simulated arm."""
