"""From a problem to stages and rows. Modelling features end here."""
