# Panels that show sizes with their intervals.

share_panels <- function(shares, main = FALSE) {
  list(
    share = panel(function(...) draw_shares(shares, ...), main),
    parts = if (!is.null(shares[["passing"]])) panel(function(...) draw_parts(shares, ...))
  )
}

draw_shares <- function(shares, ...) {
  units <- attr(shares, "units")
  shares <- shares[order(shares$scale), ]
  bottom <- max(min(shares$lo, 0, na.rm = TRUE), min(shares$share, 0, na.rm = TRUE) - 0.25)
  scale <- distance_axis("Scale", shares$scale, units, ...names(), shares$scale)
  open_chart(list(
    x = range(shares$scale) * c(0.8, 1.25), y = 100 * c(bottom, 1), log = "x", xlab = scale$label,
    ylab = "Share explained (%)", main = "Share, with 95 % intervals", las = 1
  ), ..., ticks = list(x = scale$axis))
  graphics::abline(h = c(0, 100), lty = 3)
  graphics::segments(
    shares$scale, 100 * pmax(shares$lo, bottom - 1), y1 = 100 * shares$hi, lwd = 7,
    col = colours$band, lend = "butt"
  )
  draw_curve(shares$scale, 100 * shares$share, ...)
  graphics::points(shares$scale, 100 * shares$share, pch = 19)
  for (scale in shares$scale[is.na(shares$share)]) {
    graphics::text(scale, 50, "nothing to explain", srt = 90, col = "grey40")
  }
}

three_parts <- c("explained", "unexplained", "passing")

draw_parts <- function(shares, ...) {
  fills <- c(colours$fewer, colours$more, colours$wide_band)
  at <- seq_len(nrow(shares))
  unit <- readable_unit(max(shares$scale), attr(shares, "units"))
  labels <- function(side, ...) graphics::axis(1, at, plain_number(shares$scale * unit$factor), ...)
  open_chart(list(
    x = range(at) + c(-0.5, 0.5), y = c(0, 100), las = 1, bty = "n",
    xlab = distance_axis("Scale", shares$scale, attr(shares, "units"), NULL)$label,
    ylab = "One pattern's variation (%)"
  ), ..., ticks = list(x = labels), margins = c(3.5, 3.5, 2.6, 1))
  ends <- 100 * apply(cbind(0, as.matrix(shares[three_parts])), 1, cumsum)
  at <- rep(at, each = 3)
  graphics::rect(at - 0.4, ends[-4, ], at + 0.4, ends[-1, ], col = fills, border = NA)
  draw_legend(c("explained", "recurs, unexplained", "passing"), fill = fills, border = NA, rows = 2)
}

# Of many covariates, the first are shown, and the axis says so.
most_ranked <- 12

ranked_label <- function(text, table) {
  if (nrow(table) > most_ranked) {
    sprintf("%s, first %d of %d", text, most_ranked, nrow(table))
  } else {
    text
  }
}

draw_importance <- function(table, ...) {
  label <- ranked_label("Importance (%)", table)
  table <- utils::head(table, most_ranked)
  defaults <- list(x = c(0, 100 * max(table$importance, 0.01)), xlab = label, bty = "n")
  at <- open_rows(table$name, defaults, ...)
  fill <- list(...)$col %||% colours$fewer
  graphics::rect(0, at - 0.35, 100 * table$importance, at + 0.35, col = fill, border = NA)
}

draw_ranking <- function(table, ...) {
  label <- ranked_label("Held-out gain (bits per event)", table)
  table <- utils::head(table, most_ranked)
  ends <- range(0, table$alone, table$added, table$added_lo, table$added_hi, finite = TRUE)
  at <- open_rows(table$name, list(x = ends, xlab = label, bty = "n"), ..., top = 2.6)
  fill <- ifelse(table$selected, colours$fewer, colours$band)
  graphics::rect(0, at - 0.3, table$added, at + 0.3, col = fill, border = NA)
  if (!is.null(table$added_lo)) graphics::segments(table$added_lo, at, table$added_hi)
  graphics::points(table$alone, at)
  graphics::abline(v = 0)
  draw_legend(
    c("added, selected", "added, not selected", "alone"),
    pch = c(15, 15, 1), col = c(colours$fewer, colours$band, "black"), rows = 2
  )
}

draw_predicted_counts <- function(test, ...) {
  curve <- test$calibration
  ends <- c(0, max(curve$predicted, curve$observed))
  open_chart(list(
    x = ends, y = ends, bty = "n", xlab = "Predicted events in each class of the map",
    ylab = "Observed events", main = sprintf("AUC %.2f, Boyce index %.2f", test$auc, test$boyce)
  ), ...)
  graphics::abline(0, 1, lty = 2)
  graphics::points(curve$predicted, curve$observed, pch = 19, col = list(...)$col %||% "black")
}
