"""What users' files mean. There is no hydrology here."""
