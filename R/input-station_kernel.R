# The Nadaraya-Watson average of the stations' values, with a Gaussian kernel, at any points.

smoothed_values <- function(kernel, xy) {
  sums <- matrix(NA_real_, nrow(xy), ncol(kernel$values) + 1)
  known <- which(is.finite(xy[, 1] + xy[, 2]))
  axes <- list(unique(xy[known, 1]), unique(xy[known, 2]))
  if (length(known) > 0 && prod(lengths(axes)) <= 20 * length(known)) {
    cells <- match(xy[known, 2], axes[[2]]) +
      length(axes[[2]]) * (match(xy[known, 1], axes[[1]]) - 1)
    sums[known, ] <- lattice_sums(kernel, axes)[cells, ]
    # Far from every station, those weights underflow.
    known <- known[sums[known, 1] < 1e-200]
  }
  for (rows in in_batches(known, nrow(kernel$xy))) {
    sums[rows, ] <- scattered_sums(kernel, xy[rows, , drop = FALSE])
  }
  if (ncol(sums) == 2) {
    sums[, 2] / sums[, 1]
  } else {
    (atan2(sums[, 2], sums[, 3]) / (2 * pi) * kernel$period) %% kernel$period
  }
}

# Splits `rows` so that no batch makes a large matrix with this many columns.
in_batches <- function(rows, columns) {
  split(rows, (seq_along(rows) - 1L) %/% as.integer(max(1, 1e6 %/% columns)))
}

# The log of the kernel along one axis, with a row for each position and a column for each station.
log_weights <- function(kernel, axis, positions, stations = TRUE) {
  gaps <- outer(positions, kernel$xy[stations, axis], `-`)
  if (axis == 1 && is_geographic(kernel$crs)) gaps <- wrapped(gaps, 0)
  -(gaps / kernel$smooth)^2 / 2
}

# The sums of the weights and of the weighted values at all crossings of two `axes`, with y changing
# fastest. The kernel is a product, so each sum is a product of matrices.
lattice_sums <- function(kernel, axes) {
  terms <- cbind(1, kernel$values)
  sums <- 0
  for (own in in_batches(seq_len(nrow(terms)), max(lengths(axes)))) {
    across <- t(exp(log_weights(kernel, 1, axes[[1]], own)))
    up <- exp(log_weights(kernel, 2, axes[[2]], own))
    one <- function(k) c(up %*% (terms[own, k] * across))
    sums <- sums + do.call(cbind, lapply(seq_len(ncol(terms)), one))
  }
  sums
}

# The same at any points. The nearest station has weight one, so the sums cannot underflow.
scattered_sums <- function(kernel, xy) {
  logs <- log_weights(kernel, 1, xy[, 1]) + log_weights(kernel, 2, xy[, 2])
  largest <- logs[cbind(seq_len(nrow(logs)), max.col(logs, "first"))]
  exp(logs - largest) %*% cbind(1, kernel$values)
}
