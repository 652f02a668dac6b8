"""What all results share: labelled fields, tables, intervals and drawing."""
