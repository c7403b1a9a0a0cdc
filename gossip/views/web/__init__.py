"""The HTML, CSS and JavaScript of the pages, and the code that joins them into one file."""
