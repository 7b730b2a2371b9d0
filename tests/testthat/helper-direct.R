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

# The same as direct_edge(), as a convolution by Fourier transform, for large rasters.
convolved_edge <- function(d, H) {
  axes <- lapply(1:2, function(k) sort(unique(d$xy[, k])))
  steps <- vapply(axes, function(axis) min(diff(axis)), 1)
  cells <- round(t((t(d$xy) - vapply(axes, min, 1)) / steps)) + 1
  size <- stats::nextn(2 * apply(cells, 2, max))
  mask <- replace(matrix(0, size[1], size[2]), cells, 1)
  lag <- function(k) ((seq_len(size[k]) - 1 + size[k] %/% 2) %% size[k] - size[k] %/% 2) * steps[k]
  lags <- as.matrix(expand.grid(lag(1), lag(2)))
  kernel <- matrix(exp(-rowSums((lags %*% solve(H)) * lags) / 2), size[1]) / sqrt(det(2 * pi * H))
  sums <- stats::fft(stats::fft(mask) * stats::fft(kernel), inverse = TRUE)
  d$area * Re(sums[cells]) / length(mask)
}

# The four double sums of the two-sample statistic.
direct_two_sample <- function(a, b, bw, reference) {
  g <- lapply(list(a, b), function(d) kernel_sum(d$zi, d$z, reference))
  z <- list(a$zi, b$zi)
  psi <- function(i, j) {
    mean(g[[j]] * kernel_sum(z[[j]], z[[i]], bw[[i]], 1 / g[[i]])) / nrow(z[[i]])
  }
  psi(1, 1) + psi(2, 2) - psi(1, 2) - psi(2, 1)
}

# The offsets of all ordered pairs in a box, and their translation weights.
direct_pairs <- function(points, sides) {
  pairs <- which(diag(nrow(points)) == 0, arr.ind = TRUE)
  v <- points[pairs[, 1], , drop = FALSE] - points[pairs[, 2], , drop = FALSE]
  list(v = v, weight = 1 / apply(sides - t(abs(v)), 2, prod))
}

direct_kernel <- function(u, bw, kernel) {
  b <- bw * sqrt(if (kernel == "box") 3 else 5)
  if (kernel == "box") (abs(u) <= b) / (2 * b) else pmax(0.75 * (1 - (u / b)^2), 0) / b
}

# The estimates of lambda^2 g, at distances and at the rows of a matrix of vectors.
direct_radial <- function(pairs, r, bw, kernel = "epanechnikov") {
  distance <- sqrt(rowSums(pairs$v^2))
  sphere <- c(2, 2 * pi, 4 * pi)[ncol(pairs$v)] * distance^(ncol(pairs$v) - 1)
  vapply(r, function(r) sum(direct_kernel(distance - r, bw, kernel) * pairs$weight / sphere), 1)
}

direct_vector <- function(pairs, lags, bw, kernel = "epanechnikov") {
  near <- apply(abs(pairs$v), 1, max) < max(lags) + 3 * bw
  v <- t(pairs$v[near, , drop = FALSE])
  apply(lags, 1, function(lag) {
    sum(exp(colSums(log(direct_kernel(v - lag, bw, kernel)))) * pairs$weight[near])
  })
}
