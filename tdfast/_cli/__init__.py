"""The command line: read a file, call a public function, write its table."""
