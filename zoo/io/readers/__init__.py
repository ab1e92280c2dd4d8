"""One module for each family of file formats. `zoo.io.formats` chooses among them."""
