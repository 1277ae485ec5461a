"""What the stages of Semich's preprint share: D. F. Semich, preprint 86, Ershov Institute, 2001."""
