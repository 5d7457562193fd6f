"""Linear MPC for ROS 2, solved by NAMA."""
