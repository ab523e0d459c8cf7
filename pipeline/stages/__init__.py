"""Running a stage on a bus, so that no record is lost."""
