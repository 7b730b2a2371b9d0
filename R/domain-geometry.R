# A window as the second-order estimators see it: its bounding box (`corner`,
# `sides`), its `volume` and, unless it is that box, its set covariance.

box_geometry <- function(ranges) {
  sides <- unname(vapply(ranges, diff, numeric(1)))
  list(corner = unname(vapply(ranges, min, numeric(1))), sides = sides, volume = prod(sides))
}

planar_geometry <- function(window) {
  geometry <- box_geometry(list(window$xrange, window$yrange))
  if (window$type == "rectangle") {
    return(geometry)
  }
  geometry$volume <- spatstat.geom::area(window)
  own <- window$type == "mask" && max(window$dim) <= 384
  grid <- pixel_grid(window, list(), if (!own) 384)
  geometry$overlap <- set_covariance(grid, geometry$volume)
  geometry
}

# The area that the sites share with each translate by whole pixels, scaled so
# that with no translation it is the window's.
set_covariance <- function(grid, area) {
  dims <- rev(grid$shape)
  padded <- matrix(0, stats::nextn(2 * dims[1] + 1), stats::nextn(2 * dims[2] + 1))
  padded[seq_len(dims[1]), seq_len(dims[2])] <- replace(numeric(prod(dims)), grid$pixels, 1)
  shared <- Re(stats::fft(Mod(stats::fft(padded))^2, inverse = TRUE))
  lags <- function(axis) seq(-dims[axis], dims[axis]) %% dim(padded)[axis] + 1
  list(
    shape = 2L * grid$shape + 1L, step = grid$step,
    values = c(shared[lags(1), lags(2)]) * area / shared[1, 1]
  )
}
