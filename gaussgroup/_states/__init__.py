"""What states and superpositions share: overlaps, matrix elements, derivatives and sampling."""
