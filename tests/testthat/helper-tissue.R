# Cells that cannot overlap, about one apart, in a square with some round holes.
tissue_cells <- function(side = 24, holes = 0) {
  places <- expand.grid(x = seq_len(side), y = seq_len(side)) - runif(2 * side^2, 0.25, 0.75)
  for (hole in seq_len(holes)) {
    centre <- runif(2, 0, side)
    places <- places[(places$x - centre[1])^2 + (places$y - centre[2])^2 > (side / 7)^2, ]
  }
  ppp(places$x, places$y, square(side), check = FALSE)
}

# Types at random. With a `gain`, a and b are that much likelier in the same small squares.
tissue_image <- function(holes = 0, gain = 1, shares = c(0.15, 0.15), side = 24) {
  X <- tissue_cells(side, holes)
  squares <- X$x %/% 3 + side * X$y %/% 3
  richness <- ifelse((runif(X$n) < 0.25)[match(squares, squares)], gain, 1)
  draws <- runif(X$n) * mean(richness)
  types <- 3 - 2 * (draws < shares[1] * richness) -
    (draws >= shares[1] * richness & draws < sum(shares) * richness)
  X %mark% factor(types, 1:3, c("a", "b", "c"))
}

tissue_images <- function(count, ...) lapply(seq_len(count), function(k) tissue_image(...))

expect_rare <- function(rejects, chance = 0.05) {
  testthat::expect_lte(sum(rejects), qbinom(0.999, length(rejects), chance))
}
