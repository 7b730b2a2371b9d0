# The curves of a product model: the factor by which each covariate multiplies the intensity.

# A panel for each of the `names`. `curve_of` gives its table and `values_of` its values at the
# events. The first six are shown unasked, and all are on the axis that suits those.
factor_panels <- function(names, curve_of, values_of) {
  delayedAssign("shown", lapply(utils::head(names, 6), function(name) central(curve_of(name))))
  one <- function(k) {
    panel(function(...) {
      curve <- if (k <= 6) shown[[k]] else central(curve_of(names[k]))
      limits <- factor_limits(c(shown, list(curve)))
      if (anyNA(curve$value)) {
        draw_category_factors(curve, names[k], limits, ...)
      } else {
        draw_factor_curve(curve, names[k], limits, values_of(names[k]), ...)
      }
    })
  }
  with_spares(stats::setNames(lapply(seq_along(names), one), names), 6)
}

# Bins are narrowest in the tails, so this leaves out about a thousandth at each end.
central <- function(curve) {
  if (anyNA(curve$value)) {
    return(curve)
  }
  ends <- stats::quantile(curve$value, c(0.02, 0.98), names = FALSE, type = 1)
  curve[curve$value >= ends[1] & curve$value <= ends[2], ]
}

# A band may run off the axis, so that it does not flatten the curves.
factor_limits <- function(curves) {
  all <- do.call(rbind, curves)
  factors <- pmax(range(all$factor, 1, finite = TRUE), 1e-4)
  bands <- range(all$lo, all$hi, factors, finite = TRUE)
  c(max(bands[1], factors[1] / 4), min(bands[2], factors[2] * 4))
}

factor_label <- "Factor, with 95 % band"

# Keeps a value near a logarithmic axis with these `limits`, off which it may run.
near_axis <- function(values, limits) pmin(pmax(values, limits[1] / 1e6), limits[2] * 1e6)

draw_factor_curve <- function(curve, name, limits, at_events, ...) {
  defaults <- list(x = range(curve$value), y = limits, log = "y", xlab = name, ylab = factor_label)
  open_chart(defaults, ..., ticks = list(y = scaled_axis(1)))
  draw_band(curve$value, near_axis(curve$lo, limits), near_axis(curve$hi, limits), colours$band)
  graphics::abline(h = 1, lty = 3)
  draw_curve(curve$value, curve$factor, ...)
  draw_rug(at_events)
  graphics::box()
}

draw_category_factors <- function(curve, name, limits, ...) {
  curve <- curve[order(-curve$factor), ]
  defaults <- list(x = limits, log = "x", xlab = factor_label, main = name)
  at <- open_rows(curve$category, defaults, ..., ticks = list(x = scaled_axis(1)))
  ends <- lapply(curve[c("lo", "hi")], near_axis, limits)
  graphics::rect(ends$lo, at - 0.3, ends$hi, at + 0.3, col = colours$band, border = NA)
  graphics::segments(pmax(curve$factor, limits[1]), at - 0.3, y1 = at + 0.3, lwd = 2)
  graphics::abline(v = 1, lty = 3)
}
