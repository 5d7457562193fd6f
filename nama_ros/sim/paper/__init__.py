"""The two experiments of the NAMA paper, as `nama reproduce` reruns them."""
