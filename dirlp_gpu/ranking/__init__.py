"""Running a scorer over many sources: batches, selection and the running threshold."""
