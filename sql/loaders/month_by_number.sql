try_cast({parts}.month as integer)
