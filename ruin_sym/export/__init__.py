"""Results on their way out (LaTeX, text, tables, plots), and LaTeX on its way in."""
