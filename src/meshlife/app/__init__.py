"""`meshlife serve`: projects that are edited in a browser, and the server that answers it."""
