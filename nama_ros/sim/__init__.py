"""Simulated plants, the closed loop without ROS, and the reports of a run."""
