"""The solve on `nama_ros.solver`: for reading, and for sets that the kernel lacks."""
