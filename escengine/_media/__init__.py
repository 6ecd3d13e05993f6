"""Where spins move: networks, intervals, pores, shells and lattices, free of units."""
