# How well a map ranks and predicts the events.

map_scores <- function(fit) {
  domain <- fit$domain
  area <- site_background(domain)
  events <- site_counts(domain)
  order <- order(fit$map)
  ranked <- list(map = fit$map[order], area = area[order], events = events[order])
  list(
    auc = area_under_curve(fit$map, area, events), boyce = boyce_index(ranked),
    calibration = calibration_curve(ranked, fit$per_pixel[order])
  )
}

# The AUC of a rate at the sites of a domain, against its controls or its baseline.
site_auc <- function(domain, rates) {
  area <- if (!has_controls(domain)) site_weights(domain)
  area_under_curve(rates, area %||% site_background(domain), site_counts(domain))
}

# The chance that an event has a higher value than a place drawn in proportion to `area`.
area_under_curve <- function(values, area, events) {
  held <- which(events > 0)
  held <- held[order(values[held])]
  upto <- c(0, cumsum(as.numeric(events[held]))) / sum(events[held])
  below <- function(open) {
    sum(area * upto[findInterval(values, values[held], left.open = open) + 1L])
  }
  1 - (below(TRUE) + below(FALSE)) / (2 * sum(area))
}

boyce_index <- function(ranked) {
  ends <- range(ranked$map)
  from <- seq(ends[1], ends[2] - diff(ends) / 10, length.out = 101)
  to <- c(from[-101] + diff(ends) / 10, ends[2])
  within <- function(weights) {
    totals <- c(0, cumsum(as.numeric(weights)))
    totals[findInterval(to, ranked$map) + 1] -
      totals[findInterval(from, ranked$map, left.open = TRUE) + 1]
  }
  used <- within(ranked$area > 0) > 0
  # Rounding keeps equal ratios tied.
  ratio <- signif(within(ranked$events) / within(ranked$area), 10)[used]
  if (length(unique(ratio)) > 1) stats::cor(ratio, from[used], method = "spearman") else NA_real_
}

# Ten classes of the map's values, each with about a tenth of the area and the events together.
calibration_curve <- function(ranked, intensity) {
  mass <- cumsum(ranked$area) / sum(ranked$area) + cumsum(intensity) / sum(intensity)
  class <- ceiling(5 * mass - 1e-9)[findInterval(ranked$map, ranked$map)]
  sums <- rowsum(cbind(ranked$area, ranked$area * ranked$map, intensity, ranked$events), class)
  sums <- sums[sums[, 1] > 0, , drop = FALSE]
  data.frame(
    value = sums[, 2] / sums[, 1], area = sums[, 1] / sum(sums[, 1]), predicted = sums[, 3],
    observed = sums[, 4], row.names = NULL
  )
}
