# The panels that show how patterns differ.

# A pattern's fitted intensity per pixel, divided by its size, at each row of `table`.
relative_intensity <- function(test, k, table = test$domain$table) {
  events <- subset_groups(test$domain$events, k)
  variance <- test$variances$bw[[k]]
  per_pixel <- if (is.null(table)) {
    spatial_fit(test$domain, variance, events = events)
  } else {
    kernel_fit(table, events$sites, smoothing(variance, test$variances$bwref))$rho
  }
  per_pixel / test$sizes[[k]]
}

plot_density_curves <- function(test, scores, ...) {
  table <- test$domain$table
  z <- scores[[1]]
  critical <- attr(scores, "critical")
  scores <- as.matrix(scores[-1])
  pixels <- nrow(table$values)
  area <- stats::density(table$values, test$bwref, from = min(z), to = max(z), n = length(z))$y
  extended <- extend_table(table, matrix(z), NULL)
  density <- function(k) pixels * area * relative_intensity(test, k, extended)[-seq_len(pixels)]
  densities <- vapply(seq_along(test$sizes), density, z)
  col <- group_colours(ncol(scores))
  panel <- function(y, ylab, ylim, ...) {
    defaults <- list(x = z, y = y, type = "l", lty = 1, col = col, xlab = table$names, ylab = ylab)
    draw_with(graphics::matplot, c(defaults, list(ylim = ylim)), ...)
    significant <- replace(y, abs(scores) <= critical, NA)
    for (k in seq_along(col)) graphics::lines(z, significant[, k], lwd = 4, col = col[k])
  }
  graphics::par(mar = c(3.5, 3.5, 2, 1))
  panel(densities, "Density", c(0, max(densities)), ...)
  graphics::legend("topright", colnames(scores), col = col, lwd = 2, bty = "n")
  panel(scores, "Standardised excess", range(scores, c(-1, 1) * min(critical, 5)))
  graphics::abline(h = c(-1, 1) * critical, lty = 2)
}

plot_density_maps <- function(test, scores, ...) {
  grid <- test$domain$grid
  density <- function(k) grid_image(grid, relative_intensity(test, k) / pixel_area(grid))
  densities <- lapply(seq_along(scores), density)
  outline <- function(k) draw_outlines(scores[[k]], attr(scores, "critical"))
  draw_pair(densities, names(scores), ..., then = outline)
  if (length(scores) == 2) {
    draw_difference(densities[[1]], densities[[2]], ...)
    outline(1)
  }
}
