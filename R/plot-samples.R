# The panels of results about samples. Each group is drawn over the faint marks of its samples.

sample_colours <- function(x) {
  count <- nlevels(x$samples$group)
  if (count == 1) "black" else group_colours(count)
}

# The more samples there are, the fainter each one.
faint_colours <- function(x) {
  grDevices::adjustcolor(
    sample_colours(x), min(0.35, max(1.2 / sqrt(nrow(x$samples)), 0.05))
  )[x$samples$group]
}

relative_label <- function(x) {
  paste(if (x$about$baseline == "controls") "Odds" else "Intensity", "relative to the mean")
}

# The range of a logarithmic axis that holds the groups and most of the samples.
relative_range <- function(curve) {
  own <- c(curve$groups$rho, 1, stats::quantile(c(curve$samples, 1), c(0.03, 0.97), na.rm = TRUE))
  own <- own[is.finite(own)]
  c(max(min(own), max(own) / 1000) / 1.15, max(own) * 1.15)
}

group_legend <- function(x, ...) {
  groups <- levels(x$samples$group)
  if (length(groups) > 1) {
    draw_legend(groups, col = sample_colours(x), ..., rows = ceiling(length(groups) / 6))
  }
}

sample_margin <- function(x) {
  count <- nlevels(x$samples$group)
  if (count > 1) 0.9 + ceiling(count / 6) else 2
}

draw_sample_curves <- function(curve, name, x, ...) {
  groups <- split(curve$groups, factor(curve$groups$group, levels(x$samples$group)))
  at <- groups[[1]]$value
  limits <- relative_range(curve)
  above <- function(values) pmax(values, limits[1] / 10)
  defaults <- list(
    x = range(at), y = limits, log = "y", xlab = sub("^the ", "The ", name),
    ylab = relative_label(x)
  )
  open_chart(
    defaults, ..., ticks = list(y = scaled_axis(1)), margins = c(3.5, 3.5, sample_margin(x), 1)
  )
  graphics::abline(h = 1, lty = 3)
  some <- evenly(nrow(x$samples), 200)
  graphics::matlines(at, above(curve$samples[, some]), lty = 1, col = faint_colours(x)[some])
  colours <- sample_colours(x)
  for (k in seq_along(groups)) {
    draw_band(at, above(groups[[k]]$lo), groups[[k]]$hi, grDevices::adjustcolor(colours[k], 0.18))
  }
  for (k in seq_along(groups)) graphics::lines(
    at, above(groups[[k]]$rho), lwd = 3, col = colours[k]
  )
  group_legend(x, lwd = 3)
}

draw_sample_categories <- function(curve, name, x, ...) {
  rows <- curve$groups
  limits <- relative_range(curve)
  above <- function(values) pmax(values, limits[1])
  defaults <- list(x = limits, log = "x", xlab = relative_label(x))
  at <- open_rows(
    levels(rows$value), defaults, ..., ticks = list(x = scaled_axis(1)), top = sample_margin(x)
  )
  graphics::abline(v = 1, lty = 3)
  count <- nlevels(x$samples$group)
  shifts <- 0.7 * ((count + 1) / 2 - seq_len(count)) / count
  graphics::points(
    above(curve$samples), outer(at, shifts[x$samples$group], `+`), pch = 16,
    col = rep(faint_colours(x), each = length(at))
  )
  group <- match(rows$group, levels(x$samples$group))
  draw_intervals(
    above(rows$rho), above(rows$lo), rows$hi, at[rows$value] + shifts[group],
    sample_colours(x)[group]
  )
  group_legend(x, lwd = 2, pch = 18)
}

draw_sample_effects <- function(x, term, ...) {
  effects <- x$effects[x$effects$term == term, ]
  own <- x$samples[-(1:5)][[term]]
  ends <- c(1, own[x$samples$events >= 10], effects$ratio, effects$lo, effects$hi)
  defaults <- list(
    x = range(ends[is.finite(log(ends))]), log = "x",
    main = if (!is.null(x[["p.value"]])) p_text(x$p.value),
    xlab = paste("Effect of", sub(",$", "", effects$change[1]))
  )
  at <- open_rows(levels(x$samples$group), defaults, ..., ticks = list(x = scaled_axis(1)))
  graphics::abline(v = 1, lty = 3)
  spread <- 0.25 * ((seq_along(own) * (sqrt(5) - 1) / 2) %% 1)
  graphics::points(own, at[x$samples$group] - 0.08 - spread, pch = 16, col = faint_colours(x))
  draw_intervals(effects$ratio, effects$lo, effects$hi, at + 0.1, sample_colours(x))
}

draw_intervals <- function(estimate, lo, hi, at, colour) {
  graphics::segments(pmax(lo, 1e-300), at, pmin(hi, 1e300), at, lwd = 2, col = colour)
  graphics::points(estimate, at, pch = 18, cex = 1.8, col = colour)
}
