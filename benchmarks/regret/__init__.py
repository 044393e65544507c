"""How far the search alone ends from the optimum of g, on the problems that its settings were chosen on."""
