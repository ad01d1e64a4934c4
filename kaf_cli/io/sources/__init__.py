"""Files and pipes to lines or typed columns."""
