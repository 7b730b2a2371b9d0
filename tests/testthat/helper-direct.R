# The definitions, summed term by term. Nothing here calls the package.

# For each row of `at`, the sum over the rows of `from` of a weighted normal density.
kernel_sum <- function(at, from, H, weights = 1) {
  root <- solve(chol(H))
  at <- as.matrix(at) %*% root
  from <- t(as.matrix(from) %*% root)
  sums <- apply(at, 1, function(z) sum(weights * exp(-colSums((from - z)^2) / 2)))
  sums / sqrt(det(2 * pi * as.matrix(H)))
}

# The pixels whose centres are in the window, with the covariates there and at the events.
direct_data <- function(X, Z) {
  if (is.im(Z)) Z <- list(Z)
  xy <- as.matrix(expand.grid(y = Z[[1]]$yrow, x = Z[[1]]$xcol)[2:1])
  z <- sapply(Z, function(image) as.numeric(image$v))
  keep <- inside.owin(xy[, 1], xy[, 2], Window(X)) & stats::complete.cases(z)
  list(
    xy = xy[keep, ], z = z[keep, , drop = FALSE], area = Z[[1]]$xstep * Z[[1]]$ystep,
    events = cbind(X$x, X$y), zi = sapply(Z, function(image) as.numeric(image[X]))
  )
}

direct_rho <- function(d, B, reference = B, at = d$z, ratio = FALSE) {
  g <- function(z) d$area * kernel_sum(z, d$z, reference)
  if (ratio) kernel_sum(at, d$zi, B) / g(at) else kernel_sum(at, d$zi, B, 1 / g(d$zi))
}

direct_edge <- function(d, H) d$area * kernel_sum(d$xy, d$xy, H)

direct_distance <- function(d, fitted, H, matched = FALSE, weight = 1, edge = direct_edge(d, H)) {
  if (matched) fitted <- d$area * kernel_sum(d$xy, d$xy, H, fitted) / edge
  d$area * sum(weight * (kernel_sum(d$xy, d$events, H) / edge - fitted)^2) / nrow(d$events)^2
}
