"""Joins a MuJoCo model to the controller's states and inputs. Nothing else imports MuJoCo."""
