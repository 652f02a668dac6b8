"""A module or a folder for each question, with its job, function, result, picture and command. `table` lists them."""
